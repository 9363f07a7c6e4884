"""What the five standard analyses share. Start with `base.py`; `inference.py` has their tests."""
