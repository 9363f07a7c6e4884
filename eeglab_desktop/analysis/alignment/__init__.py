"""Labeled Correlation Alignment of EEG and sound (Álvarez-Meza et al. 2023), and sound made from it."""
