"""The Live tab: predictions, their score, the shuffler, replays and the view for an audience. Start with `tab`."""
