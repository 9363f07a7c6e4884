"""The Signal tab: contacts, traces and the spectrum. Start with `tab`."""
