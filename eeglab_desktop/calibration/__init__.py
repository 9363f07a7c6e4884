"""One participant's model: the folds, the test against chance, and the model file.

Start with `calibrate`, which takes a `request` to one of two pipelines: `ratings` for answers, and `onsets` for the
moments at which notes begin. Both give a `result` and a `model`. `validation` scores on unseen songs:
`cross_validation` fits the `learners` in each of the `splits`, `permutation_test` repeats that on the shuffles of
`surrogates`, and `without_eeg` gives the score to beat. `confounds` looks for other explanations of a score, and
`verdict` puts it into words. `curves` and `paper_mode` give further scores for the report, which decide nothing.
"""
