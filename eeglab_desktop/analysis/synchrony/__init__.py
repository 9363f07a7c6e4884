"""Synchrony: how alike the EEG of people is who hear the same sound."""
