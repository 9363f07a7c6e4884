"""The study's own files on disk. Other programs' files belong in `exchange`.

Start with `study.py`, then `session.py`. A session's events are in `journal.py` and its signal in `xdf/`.
"""
