"""Frequency tagging: the response at stated frequencies, or at the beat of each song."""
