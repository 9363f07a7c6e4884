"""Private. Readers for recordings made by other programs."""
