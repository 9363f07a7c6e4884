"""Private. What is played and asked, and the runner that does it."""
