"""Private. Songs, their playback and their onsets."""
