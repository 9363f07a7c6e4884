"""Other programs' files, in and out.

Start with `importing.py`, which brings trials into a study. `formats/` reads single recordings, and `bids/` reads and
writes BIDS-EEG.
"""
