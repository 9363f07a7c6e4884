"""Responses that are locked to events: waveforms, power and phase coherence. Start with `evoked.py`."""
