"""Values and small mechanisms that every layer shares: streams, channels, the clock, errors and files.

Start with `stream.py`, which defines the chunks and recordings that the other packages pass around.
"""
