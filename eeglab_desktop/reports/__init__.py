"""Reports: each is one HTML file with its figures inside."""
