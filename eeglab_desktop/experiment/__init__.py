"""What a session plays and asks, and the state machine that runs it.

Start with `protocol.py`. `planning.py` turns a protocol into a plan (`plan.py`), which `runner.py` runs.
"""
