"""Private. One module for each way of turning EEG into features."""
