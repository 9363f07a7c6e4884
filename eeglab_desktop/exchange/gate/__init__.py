"""The gate that every recording passes, whatever its format. It mends what is certain, and names all that it finds.

Start at `admit`. The checks that live streams share are in `core/signal_checks.py` and `core/bad_stamps.py`.
"""

from eeglab_desktop.exchange.gate.admitting import admit

__all__ = ["admit"]
