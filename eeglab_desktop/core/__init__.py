"""Private. Values and small mechanisms that every layer shares."""
