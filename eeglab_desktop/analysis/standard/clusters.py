"""The cluster permutation test (Maris and Oostenveld 2007), with many shuffles labelled at once."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from eeglab_desktop.core.stream import Array


@dataclass(frozen=True)
class Cluster:
    """Neighbouring cells of one sign. `mask` is (n_channels, n_times), and `mass` is the sum of their t."""

    mask: Array
    mass: float
    p_value: float


@dataclass(frozen=True)
class Clusters:
    """Each cell's t, and the heaviest `clusters`, heaviest first.

    `p_value` is the first cluster's, 1 if there is no cluster, and None if no test is possible. `smallest_p` is the
    least that it could have been.
    """

    t: Array
    clusters: list[Cluster]
    p_value: float | None
    smallest_p: float


def cluster_test(
    batches: Iterable[Array], threshold: float, t_of: Callable[[Array], Array], adjacency: Any, smallest_p: float
) -> Clusters:
    """Tests the first map of `batches`, each (n_maps, n_channels, n_times), against all of them.

    The maps and the threshold are correlations, so that `t_of` is needed only for the few cells that pass.
    """
    heaviest: list[Array] = []
    for r in batches:
        cells, labels = _label(r, threshold, adjacency)
        masses = np.bincount(labels, t_of(r.ravel()[cells]))
        if not heaviest:
            is_true = cells < r[0].size
            t, true_cells, true_labels, true_masses = t_of(r[0]), cells[is_true], labels[is_true], masses
        heaviest.append(np.zeros(len(r)))
        map_of = np.zeros(len(masses), int)
        map_of[labels] = cells // r[0].size
        np.maximum.at(heaviest[-1], map_of, np.abs(masses))
    null, found = np.concatenate(heaviest), list[Cluster]()
    for label in sorted(set(true_labels.tolist()), key=lambda each: -abs(true_masses[each])):
        mask, mass = np.zeros(t.size, bool), float(true_masses[label])
        mask[true_cells[true_labels == label]] = True
        found.append(Cluster(mask.reshape(t.shape), mass, float(np.mean(null >= abs(mass) * (1 - 1e-6)))))
    return Clusters(t, found, found[0].p_value if found else 1.0, smallest_p)


def _label(r: Array, threshold: float, adjacency: Any) -> tuple[Array, Array]:
    """The flat indices of the cells beyond the threshold, and each one's cluster.

    Cells are first joined into runs in time. Two runs that overlap do so where one of them starts, so only the starts
    are looked up in the neighbouring channels.
    """
    from scipy.sparse import coo_array, csr_array
    from scipy.sparse.csgraph import connected_components

    _, n_channels, n_times = r.shape
    signs = ((r > threshold).view(np.int8) - (r < -threshold).view(np.int8)).ravel()
    cells = np.flatnonzero(signs != 0)
    is_start = (cells % n_times == 0) | (signs[cells - 1] != signs[cells])
    runs, starts = np.cumsum(is_start) - 1, cells[is_start]
    if adjacency is None or not len(cells):
        return cells, runs
    neighbours, channels = csr_array(adjacency), starts // n_times % n_channels
    pairs = (neighbours + neighbours.T)[channels].tocoo()
    beside = starts[pairs.row] + (pairs.col - channels[pairs.row]) * n_times
    is_joined = signs[beside] == signs[starts][pairs.row]
    ends = pairs.row[is_joined], np.searchsorted(starts, beside[is_joined], "right") - 1
    graph = coo_array((np.ones(len(ends[0]), bool), ends), shape=(len(starts),) * 2)
    return cells, connected_components(graph, directed=False)[1][runs]
