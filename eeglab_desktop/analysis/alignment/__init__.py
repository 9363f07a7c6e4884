"""Labeled Correlation Alignment of EEG connectivity with the sound's features (Álvarez-Meza et al. 2023).

Start with `align`, the analysis, and then `participant`, which lists the steps for one person: `clips` reads the
trials, `held_out` fits and correlates on unseen songs, `significance` holds every null and p-value, and `breakdown`
gives the paper's untested figures. `across_participants` aligns each person by the others' trials. `request` has the
options, and `report` draws the page.
"""
