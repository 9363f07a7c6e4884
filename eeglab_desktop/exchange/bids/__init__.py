"""BIDS-EEG folders: `reading.py` imports one, and `writing.py` exports a study as one."""
