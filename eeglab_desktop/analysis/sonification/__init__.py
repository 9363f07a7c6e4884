"""Sound made from EEG."""
