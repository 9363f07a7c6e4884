"""Cutting trials into windows, leaving out the bad ones, and measuring the rest with a method."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cache, cached_property, partial

import numpy as np

from eeglab_desktop.core.progress import StepProgress, no_progress
from eeglab_desktop.core.stream import Array
from eeglab_desktop.core.threads import side_by_side
from eeglab_desktop.dsp.artefacts import GAP, Inspection, size_limits, stack_inspections
from eeglab_desktop.dsp.cutting import Cutting
from eeglab_desktop.methods.method import Method, State
from eeglab_desktop.trials.array_cache import ArrayCache, Arrays, digest, is_heavy
from eeglab_desktop.trials.screening import Screening
from eeglab_desktop.trials.selection import Example, Selection


@dataclass(frozen=True)
class Features:
    """What one method measured in the clean windows.

    `descriptors` is (n_windows, ...), and `trial_of` (n_windows,) gives each window's trial, in ascending order.
    `limits_uv` is the largest size that was accepted at each electrode. `rejected` counts the other windows by reason.
    """

    method: Method
    cutting: Cutting
    descriptors: Array
    trial_of: Array
    limits_uv: Array
    rejected: Counter[str]
    cache: ArrayCache = field(default_factory=ArrayCache)

    @cached_property
    def learn(self) -> Callable[[Array], State]:
        """What the method learns from the windows of some trials, given their numbers."""
        return self.method.learner(self.descriptors, self.trial_of)

    @cached_property
    def digest(self) -> str:
        """A name for the method and all that it measured."""
        return digest(_identity(self.method), self.descriptors, self.trial_of)

    @property
    def share_rejected(self) -> float:
        """Of all windows, from 0 to 1."""
        return self.rejected.total() / (self.rejected.total() + len(self.trial_of))

    def of_trials(self, kept: Array) -> "Features":
        """The windows of these trials alone, with the trials numbered anew."""
        inside = np.isin(self.trial_of, kept)
        trial_of = np.searchsorted(kept, self.trial_of[inside])
        return replace(
            self, descriptors=self.descriptors if inside.all() else self.descriptors[inside], trial_of=trial_of
        )


def extract_features(
    selection: Selection,
    methods: Sequence[Method],
    seed: int,
    progress: StepProgress = no_progress,
    screening: Screening | None = None,
    cuttings: Sequence[Cutting] = (),
) -> list[Features]:
    """The features of each method, cut its own way unless `cuttings` says otherwise.

    Each trial is read once, and methods that cut alike share their windows and spectra. With a `screening`, each
    session is recentred. What is measured in long trials is cached.
    """
    cuttings = [cutting.within(selection.common_s()) for cutting in cuttings or [m.cutting() for m in methods]]
    sharing = {own: [m for m, each in zip(methods, cuttings, strict=True) if each == own] for own in cuttings}
    heavy = is_heavy(selection) and all(method.is_built_in for method in methods)

    def measure(index: int) -> dict[Cutting, Arrays]:
        example = selection.examples[index]
        spatial = example.spatial(methods[0].channels)
        read, found = cache(lambda: example.read(spatial.inputs)), {}
        kept = ArrayCache.of(example, spatial) if heavy else ArrayCache()
        recentring = screening.recentring_of(example) if screening else ()
        for cutting, own in sharing.items():
            work = partial(_measure_windows, example, read, cutting, own, [seed, index], screening)
            draw = [seed, index] if cutting.extracts else None
            found[cutting] = kept.cached(work, "windows", cutting, draw, list(map(_identity, own)), *recentring)
        read.cache_clear()
        return found

    trials = side_by_side(measure, range(len(selection.examples)), heavy, progress)
    folders = {example.session.folder.parent / "cache" for example in selection.examples}
    of_folds = ArrayCache(folders.pop()) if heavy and len(folders) == 1 else ArrayCache()
    return [
        _keep_clean(method, cutting, [each[cutting] for each in trials], cuttings[:place].count(cutting), of_folds)
        for place, (method, cutting) in enumerate(zip(methods, cuttings, strict=True))
    ]


def _identity(method: Method) -> tuple[object, ...]:
    return type(method).__name__, method.get_params(), method.places


def _measure_windows(
    example: Example,
    read: Callable[[], tuple[Array, Array]],
    cutting: Cutting,
    methods: list[Method],
    seed: list[int],
    screening: Screening | None,
) -> Arrays:
    """One trial's inspections, and its descriptors under each method's place in the list. A row is a window."""
    (eeg_uv, times), rate_hz = read(), example.part.info.rate_hz
    spatial, up_to_hz = example.spatial(methods[0].channels), max(method.up_to_hz() for method in methods)
    windows, n_lost = cutting.cut(times, rate_hz, np.random.default_rng(seed))
    inspections, rows = [], []
    for window in windows:
        inspection, spectrum = spatial.examine(eeg_uv[:, window], rate_hz, up_to_hz)
        if screening and screening.usual:
            spectrum = screening.usual.recentred(spectrum, *screening.level_so_far(example, window.stop))
        inspections.append(inspection)
        rows.append([method.describe(spectrum) for method in methods])
    descriptors = {str(place): np.array([row[place] for row in rows]) for place in range(len(methods))}
    return descriptors | asdict(stack_inspections(inspections)) | {"n_lost": np.array(n_lost)}


def _keep_clean(method: Method, cutting: Cutting, trials: list[Arrays], place: int, of_folds: ArrayCache) -> Features:
    """Judge every window by limits that are set from all of them. Takes the descriptors out of `trials`."""
    trial_of = np.repeat(np.arange(len(trials)), [len(each["rms_uv"]) for each in trials])
    rejected = Counter({GAP: sum(int(each["n_lost"]) for each in trials)})
    if not (trials := [each for each in trials if len(each["rms_uv"])]):
        return Features(method, cutting, np.empty(0), trial_of, np.full(len(method.channels), np.inf), +rejected)
    windows = Inspection(*(np.concatenate([each[name] for each in trials]) for name in ("rms_uv", "faults")))
    limits_uv = size_limits(windows.rms_uv)
    reasons = [next(filter(None, verdicts), "") for verdicts in windows.verdicts(limits_uv).tolist()]
    is_clean = np.array(reasons, str) == ""
    descriptors = np.concatenate([each.pop(str(place)) for each in trials])[is_clean]
    rejected = Counter(filter(None, reasons)) + rejected
    return Features(method, cutting, descriptors, trial_of[is_clean], limits_uv, rejected, of_folds)
