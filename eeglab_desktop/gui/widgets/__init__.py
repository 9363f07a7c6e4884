"""Private. Widgets that show state and emit intent."""
