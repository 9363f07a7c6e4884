"""Decoding when notes begin (Vinay, Lerch and Leslie 2021).

Start with `pipeline`. `trials` prepares the EEG and the true onsets, `fitting` trains a decoder and its peak picking,
and `scoring` has the F-measure. `shifts` has its baseline and the p-value, and `guesses` what can be done without EEG.
"""
