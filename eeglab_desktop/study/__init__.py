"""Private. The study on disk, and recordings made elsewhere."""
