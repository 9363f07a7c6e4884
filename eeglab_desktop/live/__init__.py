"""Predictions on a running stream, and what is done with them.

Start with `predictor`, which applies a model to the newest window; `onsets` does the same for a decoder of onsets.
`levels` follows the session's signal, and `suitability` says whether a model fits this head and headset. `outputs`
sends predictions by LSL and OSC, `scoreboard` compares them with later answers, and `shuffler` skips songs and keeps
the `favourites`. `stored_stream` feeds a predictor from a recording.
"""
