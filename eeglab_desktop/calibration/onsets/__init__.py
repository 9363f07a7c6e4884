"""Decoding when notes begin (Vinay, Lerch and Leslie 2021): its trials, its validation and its baselines."""
