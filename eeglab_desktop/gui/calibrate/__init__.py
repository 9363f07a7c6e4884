"""Private. The Calibrate tab."""
