"""Decoding when notes begin (Vinay, Lerch and Leslie 2021).

Start with `pipeline`. `trials` prepares the EEG and the true onsets, `fitting` trains a decoder and its peak picking,
and `scoring` has the F-measure and its baselines.
"""
