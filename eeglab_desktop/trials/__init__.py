"""From a study on disk to arrays: which trials count, their labels, and the features of their clean windows.

Start with `selection`, which chooses a participant's trials and records why others were left out. `labels` turns
their answers into a `target`. `screening` takes a first look at the EEG, and `features` cuts it into windows and
measures them with a method. `session_levels` takes away the differences between days.
"""
