"""Private. The Connect tab."""
