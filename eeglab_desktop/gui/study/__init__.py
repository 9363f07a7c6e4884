"""The Study tab, with a page each for participants, import, export, cleaning and analyses. Start with `tab`."""
