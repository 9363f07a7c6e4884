"""The window, and the only package that imports Qt.

Each tab has a package. It draws snapshots of the station and sends it commands. Start with `window`, then `tab`.
"""
