"""The methods that turn EEG into features and predictions, and the estimators that they share.

Start with `method.py`, the interface, and `bandpower.py`, the simplest method. `registry.py` lists them by name.
"""
