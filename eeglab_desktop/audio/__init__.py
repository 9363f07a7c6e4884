"""Sound: finding and decoding songs, playing them on time, and measuring their loudness, features and onsets.

Start with `library.py`, then `player.py`. `external.py` follows players such as Spotify.
"""
