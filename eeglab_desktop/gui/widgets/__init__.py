"""Widgets that several tabs share, and that know nothing of the station. Start with `basics`."""
