"""Measurements for the manual. Run each from the project's root: `.venv/bin/python -m benchmarks.NAME`."""

import tests.support  # noqa: F401 - keeps LSL on loopback
