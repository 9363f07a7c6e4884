"""How well one method predicts an answer, or the onsets, for every participant of a study.

Start with `evaluate`, the analysis. `scoring` scores one participant, by their own model or, through
`pooling` and `across_participants`, by the others'. `options` are shared with the `calibrate` command, and `report`
draws the page.
"""
