"""Questions to a whole study."""
