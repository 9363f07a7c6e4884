"""Readers of recordings that other programs made, in a file for each family of formats.

Start with `recordings.py`, which picks the reader by the file's content.
"""
