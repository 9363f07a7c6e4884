"""The spatial steps as one matrix: components out, then bad electrodes interpolated, then the reference."""

from collections.abc import Mapping, Sequence

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array, Place
from eeglab_desktop.exchange.head_positions import HEAD_CENTRE, head_positions, set_positions
from eeglab_desktop.trials.cleaning.fitted import Component

MASTOID_PAIRS = (("M1", "M2"), ("TP9", "TP10"), ("A1", "A2"))
_FEWEST_PLACED, _FEWEST_NEIGHBOURS, _NEIGHBOUR_DEGREES = 10, 3, 60.0


def without_components(names: Sequence[str], components: Sequence[Component]) -> Array:
    """The matrix over the good electrodes that subtracts the removed components and leaves all else."""
    matrix = np.eye(len(names))
    for component in components:
        if component.is_removed:
            matrix -= np.outer([component.weights[name] for name in names], component.unmixing)
    return matrix


def interpolation(names: Sequence[str], good: Sequence[str], places: Mapping[str, Place]) -> Array:
    """(n_names, n_good): MNE's spherical splines for each bad electrode, or zeros if it has too few neighbours."""
    matrix = np.array([[float(name == other) for other in good] for name in names])
    sources = [name for name in good if name in places]
    if len(good) == len(names) or len(sources) < _FEWEST_PLACED:
        return matrix
    import mne

    positions = head_positions({name: places[name] for name in names if name in places})
    towards = {name: (at - HEAD_CENTRE) / np.linalg.norm(at - HEAD_CENTRE) for name, at in positions.items()}
    near = np.cos(np.radians(_NEIGHBOUR_DEGREES))
    targets = [
        name
        for name in positions
        if name not in good and sum(towards[name] @ towards[other] >= near for other in sources) >= _FEWEST_NEIGHBOURS
    ]
    if targets:
        info = mne.create_info([*sources, *targets], 1.0, "eeg")
        set_positions(info, positions)
        info["bads"] = targets
        # Interpolating a unit impulse at each good electrode gives the weights.
        impulses = mne.EvokedArray(np.eye(len(info.ch_names), len(sources)), info, verbose="error")
        weights = impulses.interpolate_bads(origin=tuple(HEAD_CENTRE), verbose="error").data[len(sources) :]
        matrix[np.ix_([names.index(name) for name in targets], [good.index(name) for name in sources])] = weights
    return matrix


def reference_electrodes(reference: str, kept: Sequence[str], places: Mapping[str, Place]) -> list[str]:
    """The electrodes whose mean becomes zero; none for the reference as recorded."""
    if reference == "recorded":
        return []
    advice = "Choose another reference in the cleaning's recipe."
    if reference == "average":
        if len(kept) < 2:
            raise UserError(f"An average reference would leave nothing of a single electrode. {advice}")
        return list(kept)
    for pair in MASTOID_PAIRS:
        # On a BioSemi cap, A1 and A2 are sockets on top of the head.
        if all(name in kept and name in places and abs(places[name][0]) > 0.8 for name in pair):
            return list(pair)
    pairs = ", or ".join(" and ".join(pair) for pair in MASTOID_PAIRS)
    raise UserError(f"The mastoid reference needs two good electrodes called {pairs}. {advice}")
