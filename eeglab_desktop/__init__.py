"""Run music-listening EEG studies in one window.

The stable interface is the `eeglab-desktop` command and the files it writes. Every subpackage is private.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
