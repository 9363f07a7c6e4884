"""The ways in which live EEG comes in, with a module for each protocol and one for the simulator.

Start with `source.py`, the interface of every headset. `registry.py` maps an address to its source.
"""
