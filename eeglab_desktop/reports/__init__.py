"""HTML pages and their figures, made from finished results. Each report is one file with its figures inside.

Start with `page`, which fills in a template of `resources/reports`. `calibration` gives a calibration its report, from
`ratings` or `onsets`. `scores` has the figures that every calibration gets, and `papers` those of each published
method. `comparison` lists methods side by side, and `saving` stores a report on a whole study.
"""
