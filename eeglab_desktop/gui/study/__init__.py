"""The panels on a whole study: browsing, importing and analysing it. Start with `browser`."""
