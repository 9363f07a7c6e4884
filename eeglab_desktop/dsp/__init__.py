"""Private. Pure array functions."""
