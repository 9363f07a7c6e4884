"""False alarms and power on real EEG, paired with answers, onsets or music that have nothing to do with it.

The recordings are those in `../shared/data`. Each module is run by itself, and prints a table.
"""
