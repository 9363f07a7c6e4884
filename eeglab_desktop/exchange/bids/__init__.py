"""Private. BIDS-EEG, in and out."""
