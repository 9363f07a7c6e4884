"""Private. Predictions on the newest samples."""
