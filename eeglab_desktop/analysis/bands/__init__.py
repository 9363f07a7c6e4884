"""`analyse bands`: power, asymmetry or connectivity in a band, by condition. Start with `bands.py`."""
