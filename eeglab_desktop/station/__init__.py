"""The experimenter's desk: the headset, the equipment and the running session, with no Qt.

Start with `station`, which joins `headset`, `equipment` and `running_session`. The window reads them through
`snapshots`.
"""
