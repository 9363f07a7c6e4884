"""Labeled Correlation Alignment of EEG connectivity with the sound's features (Álvarez-Meza et al. 2023).

Start with `align`, the analysis, and then `participant`, which lists the steps for one person: `clips` reads the
trials, `held_out` fits and correlates on unseen songs, `shuffles` draws playlists that keep their course in time,
`significance` turns those into p-values, and `no_eeg` stands in for the EEG. `breakdown` gives the paper's untested
figures, and `across_participants` aligns each person by the others' trials. `request` has the options, and `report`
draws the page.
"""
