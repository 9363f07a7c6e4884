"""Showing what the cleaning does: `clean` for a whole study with its report, and `review` for the window."""
