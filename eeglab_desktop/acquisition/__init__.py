"""Reading a live source, recording it, and judging its signal.

Start with `reader.py`, which gives samples their times and hands them to `recorder.py` and `ring.py`.
"""
