"""The Live tab: predictions, their score and the shuffler. Start with `tab`."""
