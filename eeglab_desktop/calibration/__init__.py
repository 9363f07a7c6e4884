"""Private. From trials to a validated model and its report."""
