"""Signal processing as pure functions of arrays, which know nothing of files, studies or threads.

Start with `spectra.py`. `artefacts.py` decides which windows are rejected.
"""
