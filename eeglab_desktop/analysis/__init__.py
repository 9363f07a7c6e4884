"""Questions to a whole study, one package each, behind one seam.

Start with `seam`, which says what an analysis declares, and `running`, which takes one from a study to a report.
`registry` lists the analyses, and `options` has the kinds of option from which their commands and panels are made.
`evaluation`, `alignment` and `sonification` are the analyses themselves. `group_statistics` is what they share, and
`export_tables` writes a study's tables for other programs.
"""
