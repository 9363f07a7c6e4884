"""Sound made from EEG: a VQ-VAE turns each trial's aligned connectivity into an amplitude envelope.

Start with `sonify`, the analysis, and then `participant`, which lists the steps for one person: `envelopes` generates
them for unseen songs, and `significance` tests how near they come. `files` keeps them as WAV and CSV, and `report`
draws the page. The trials and the options are those of `alignment`.
"""
