"""Electrodes' places on a head in three dimensions, as MNE needs them."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from eeglab_desktop.core.channels import position
from eeglab_desktop.core.stream import Array, Place
from eeglab_desktop.exchange.montage_files import RIM_DEGREES

HEAD_CENTRE = np.array([0.0, 0.015, 0.045])  # in metres, of the sphere that fits MNE's standard head
_HEAD_RADIUS_M = 0.095


def head_positions(places: Mapping[str, Place]) -> dict[str, Array]:
    """Positions in metres in MNE's head frame: its standard ones for a 10-10 cap, and else on a sphere."""
    standard = _standard_positions()
    if all(name in standard and position(name) == place for name, place in places.items()):
        return {name: standard[name] for name in places}
    positions = {}
    for name, (x, y) in places.items():
        down, around = np.radians(RIM_DEGREES * np.hypot(x, y)), np.arctan2(y, x)
        direction = np.array([np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)])
        positions[name] = HEAD_CENTRE + _HEAD_RADIUS_M * direction
    return positions


def set_positions(info: Any, positions: Mapping[str, Array]) -> None:
    """Give the electrodes of MNE's `Info` these positions as their montage."""
    import mne

    if own := {name: at for name, at in positions.items() if name in info.ch_names}:
        landmarks = {"nasion": (0, 0.115, 0), "lpa": (-0.083, 0, 0), "rpa": (0.083, 0, 0)}
        montage = mne.channels.make_dig_montage(own, coord_frame="head", **landmarks)
        info.set_montage(montage, on_missing="ignore", verbose="error")


@cache
def _standard_positions() -> dict[str, Array]:
    import mne

    name = "colin27_1005" if "colin27_1005" in mne.channels.get_builtin_montages() else "standard_1005"
    montage = mne.channels.make_standard_montage(name)
    montage.apply_trans(mne.channels.compute_native_head_t(montage, verbose="error"), verbose="error")
    return dict(montage.get_positions()["ch_pos"])
