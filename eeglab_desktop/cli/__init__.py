"""Private. The commands; thin."""
