"""Private. One module for each way that EEG comes in."""
