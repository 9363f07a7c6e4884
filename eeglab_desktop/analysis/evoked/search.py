"""Testing responses over time and electrodes, alike for one participant's epochs and a group's averages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from eeglab_desktop.analysis.standard.comparison import ALPHA, Comparison, Estimate, most_needed
from eeglab_desktop.analysis.standard.findings import method_in_words, reach_in_words
from eeglab_desktop.analysis.standard.inference import Cluster
from eeglab_desktop.core.stream import Array
from eeglab_desktop.jobs.work import Result

_MOST_LISTED, _FEWEST_FOR_CLUSTERS = 5, 6
_FARTHEST_NEIGHBOUR = 1.0  # in the units of `Place`: from Cz to T7
_Z_FOR_POWER = 0.84


@dataclass(frozen=True)
class Search:
    """Where an effect is looked for.

    With a `window_s`, the mean in it is tested. Otherwise clusters are, from `from_s` on: over time, and over the
    electrodes too unless some are `named`. The clusters over electrodes take every `map_step`-th sample.

    Coherence against zero is `only_positive`: it cannot be less, and its skewed noise would often seem to be.
    """

    times_s: Array
    channels: Sequence[str]
    places: Mapping[str, Sequence[float]]
    named: Sequence[str]
    window_s: Sequence[float]
    from_s: float
    map_step: int
    only_positive: bool = False

    @property
    def searched(self) -> slice:
        """The samples in which clusters may lie."""
        return slice(int(np.searchsorted(self.times_s, self.from_s - 1e-9)), len(self.times_s))

    @property
    def tests_the_map(self) -> bool:
        """Whether the electrodes are searched too. The mean of all is no use: the average reference makes it zero."""
        return not self.named and not self.window_s and len(self.channels) > 1


@dataclass(frozen=True)
class Finding:
    """`keys` are for the user's JSON, and `details` for the figures. `traces` (n, n_times) are at the tested place."""

    keys: Result
    details: Result
    traces: Array
    rows: list[int] | None  # of the electrodes that the search picked, if it did


def find_effect(comparison: Comparison, values: Array, traces: Array, search: Search) -> Finding:
    """Tests `values` (n, n_channels, n_times), whose means at the chosen electrodes are `traces` (n, n_times)."""
    times_s, searched, effect = search.times_s, search.searched, comparison.effect(values)
    in_space = _map_clusters(comparison, values, search) if len(search.channels) > 1 else []
    rows, electrodes, tried = None, list(search.named or search.channels), traces[:, None, searched]
    if search.tests_the_map:
        if in_space and in_space[0].p_value < ALPHA:
            strength = np.abs(effect * in_space[0].mask)[:, searched].sum(axis=1)
        else:  # a cluster that chance explains may lie at any electrode, however small the difference is there
            strength = np.abs(effect[:, searched]).max(axis=1)
        rows = [int(strength.argmax())]
        traces, electrodes, tried = values[:, rows[0]], [search.channels[rows[0]]], values[..., searched]
        clusters = [replace(cluster, mask=np.atleast_2d(cluster.mask.any(axis=0))) for cluster in in_space]
    else:
        before = ((0, 0), (searched.start, 0))
        clusters = [replace(each, mask=np.pad(each.mask, before)) for each in _clusters(comparison, tried, search)]
    curve = comparison.effect(traces)

    if search.window_s:
        span = samples_in(times_s, search.window_s)
        peak = span.start + int(np.abs(curve[span]).argmax())
        estimate = comparison.estimate(traces[:, span].mean(axis=1))
        if search.only_positive and estimate.effect < 0 and estimate.high is not None:
            estimate = replace(estimate, p_value=1.0, high=max(estimate.high, 0.0), n_needed=None)
    else:
        peak = at = searched.start + int(np.abs(curve[searched]).argmax())
        if clusters and clusters[0].p_value < ALPHA:
            at = int(np.abs(curve * (in_space[0].mask[rows[0]] if rows else clusters[0].mask[0])).argmax())
        span = slice(at, at + 1)
        estimate = _chosen_from_the_data(comparison, traces[:, at], tried, clusters[0].p_value if clusters else 1.0)
    keys = estimate.as_json() | {
        "test": "window" if search.window_s else "time_and_electrodes" if rows else "time",
        "tested_electrodes": electrodes,
        "named_window_s": list(search.window_s) or None,
        "effect_window_s": [float(times_s[span.start]), float(times_s[span.stop - 1])],
        "peak_s": float(times_s[peak]),
        "peak": float(curve[peak]),
        "clusters": _listed(clusters, times_s),
        "map_clusters": _listed(in_space, times_s, search.channels),
    }
    is_found = np.zeros(effect.shape, bool)
    for cluster in in_space:
        is_found |= cluster.mask & (cluster.p_value < ALPHA)
    details = {
        "times_s": times_s.tolist(),
        "channels": list(search.channels),
        "places": {name: list(search.places[name]) for name in search.channels if name in search.places},
        "map": as_list(effect),
        "map_is_found": is_found.astype(int).tolist(),
        "units_in_words": method_in_words(comparison),
        "reach": reach_in_words(comparison),
    }
    return Finding(keys, details, traces, rows)


def samples_in(times_s: Array, window_s: Sequence[float]) -> slice:
    """From the sample nearest to the window's start to the one nearest to its end."""
    first, last = (int(np.abs(times_s - time_s).argmin()) for time_s in window_s)
    return slice(first, last + 1)


def as_list(values: Array) -> Any:
    """For JSON, without the digits that mean nothing."""
    return np.round(np.asarray(values, float), 6).tolist()


def mean_curve(name: str, traces: Array) -> Result:
    """The mean of (n, n_times), and half the width of its 95 % interval."""
    from scipy.special import stdtrit

    n = len(traces)
    margin = as_list(stdtrit(n - 1, 1 - ALPHA / 2) * traces.std(axis=0, ddof=1) / np.sqrt(n)) if n > 1 else None
    return {"name": name, "n": n, "mean": as_list(traces.mean(axis=0)), "margin": margin}


def neighbours(channels: Sequence[str], places: Mapping[str, Sequence[float]]) -> Array:
    """(n_channels, n_channels) marks: near electrodes that share a triangle. One with no place has no neighbours."""
    from scipy.spatial import Delaunay

    rows = [row for row, name in enumerate(channels) if name in places]
    points = np.array([places[channels[row]] for row in rows])
    adjacency = np.zeros((len(channels),) * 2, bool)
    # The jitter lets the triangulation take electrodes that lie on one line or circle.
    jitter = np.random.default_rng(0).normal(0, 1e-3, points.shape)
    for corners in Delaunay(points + jitter).simplices if len(rows) > 3 else [range(len(rows))]:
        for one, other in combinations(corners, 2):
            is_near = np.linalg.norm(points[one] - points[other]) <= _FARTHEST_NEIGHBOUR + 1e-6
            adjacency[rows[one], rows[other]] = adjacency[rows[other], rows[one]] = is_near
    return adjacency


def _map_clusters(comparison: Comparison, values: Array, search: Search) -> list[Cluster]:
    """The clusters over time and electrodes, with masks for all samples."""
    start, step, n_times = search.searched.start, search.map_step, len(search.times_s)
    found = _clusters(comparison, values[..., start::step], search, neighbours(search.channels, search.places))
    nearest = np.minimum((np.arange(n_times - start) + step // 2) // step, (n_times - start - 1) // step)
    return [replace(each, mask=np.pad(each.mask[:, nearest], ((0, 0), (start, 0)))) for each in _notable(found)]


def _clusters(comparison: Comparison, values: Array, search: Search, adjacency: Array | None = None) -> list[Cluster]:
    found = comparison.clusters(values, adjacency).clusters
    return [cluster for cluster in found if cluster.mass > 0 or not search.only_positive]


def _notable(clusters: list[Cluster]) -> list[Cluster]:
    return [cluster for place, cluster in enumerate(clusters) if place < _MOST_LISTED or cluster.p_value < ALPHA]


def _listed(clusters: list[Cluster], times_s: Array, channels: Sequence[str] = ()) -> list[Result]:
    listed = []
    for cluster in _notable(clusters):
        inside = times_s[cluster.mask.any(axis=0)]
        entry: Result = {"from_s": float(inside[0]), "to_s": float(inside[-1]), "mass": cluster.mass}
        if channels:
            entry["electrodes"] = [channels[row] for row in np.flatnonzero(cluster.mask.any(axis=1)).tolist()]
        listed.append(entry | {"p_value": cluster.p_value, "is_found": cluster.p_value < ALPHA})
    return listed


def effect_curve(comparison: Comparison, traces: Array) -> Result:
    """The effect in (n, n_times), and half the width of its 95 % interval unless no test is possible."""
    estimates = [comparison.estimate(column) for column in traces.T]
    margins = [0.0 if each.high is None or each.low is None else (each.high - each.low) / 2 for each in estimates]
    return {"mean": [each.effect for each in estimates], "margin": None if comparison.why_not else margins}


def _chosen_from_the_data(comparison: Comparison, values: Array, tried: Array, cluster_p: float) -> Estimate:
    """The effect at a peak, with the cluster test's p-value and an interval that holds wherever the peak was picked."""
    from scipy.special import stdtrit

    plain = comparison.estimate(values)
    if plain.low is None or plain.high is None:
        return plain
    critical = simultaneous_t(tried, comparison.df)
    error = min(plain.high - plain.effect, plain.effect - plain.low) / float(stdtrit(comparison.df, 1 - ALPHA / 2))
    wider = error * (critical - float(stdtrit(comparison.df, 1 - ALPHA / 2)))
    needed = None
    if cluster_p >= ALPHA:
        n, t = plain.n_units, max(abs(plain.effect) / error, 1e-6)
        rough = max(n + 1, _FEWEST_FOR_CLUSTERS, n * ((simultaneous_t(tried, 10**6) + _Z_FOR_POWER) / t) ** 2 + 2)
        needed = int(min(np.ceil(rough), most_needed(n)))
    return replace(plain, low=plain.low - wider, high=plain.high + wider, p_value=cluster_p, n_needed=needed)


def simultaneous_t(values: Array, df: int) -> float:
    """The t that noise like `values` (n, n_channels, n_times) passes anywhere only one time in twenty.

    This is Hunter's bound, in which neighbouring samples count for less the more alike they are (Efron 1997). It is
    never above Bonferroni's.
    """
    from scipy.optimize import brentq
    from scipy.special import stdtr, stdtrit

    n_channels, n_times = values.shape[1:]
    length = 0.0
    for channel in range(n_channels):
        noise = values[:, channel] - values[:, channel].mean(axis=0)
        noise /= np.maximum(np.linalg.norm(noise, axis=0), 1e-20)
        length += np.arccos(np.clip(np.einsum("nt,nt->t", noise[:, 1:], noise[:, :-1]), -1, 1)).sum()

    def excess(t: float) -> float:
        crossings = length / (2 * np.pi) * (1 + t**2 / df) ** ((1 - df) / 2)
        return float(2 * (n_channels * stdtr(df, -t) + crossings) - ALPHA)

    bonferroni = float(stdtrit(df, 1 - ALPHA / 2 / (n_channels * n_times)))
    return bonferroni if excess(bonferroni) >= 0 else float(brentq(excess, 1.0, bonferroni))
