"""The Study tab's Cleaning page. Start with `page`."""
