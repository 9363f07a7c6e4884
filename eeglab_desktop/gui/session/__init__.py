"""Private. The Session tab."""
