"""Checks of this computer, and the bundle to send with a report of a fault. Start with `checks`."""
