"""`analyse tracking`: how well the EEG follows a sound. Start with `tracking.py`; `ridge.py` has the mathematics."""
