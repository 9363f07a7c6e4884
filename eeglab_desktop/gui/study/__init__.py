"""Private. Browsing, importing and exporting a study."""
