"""The running average at one moment, as frozen values for the window to draw, and what can be said of it."""

from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.signal_checks import listed
from eeglab_desktop.dsp.averaging import Average

MANY_EVENTS = 100


@dataclass(frozen=True)
class Curve:
    """The average around one kind of event. Curves of one `family`, such as Sounds, are drawn together.

    `n_events` counts those that were averaged or rejected, and `n_crowded` those that came too soon after another.
    """

    family: str
    name: str
    average: Average
    n_events: int
    n_crowded: int

    def counts(self, row: int) -> str:
        """In words, for the electrode in this row."""
        n_averaged = int(self.average.n_averaged[row])
        crowded = f", {self.n_crowded} too close together" if self.n_crowded else ""
        return f"{self.name}: {n_averaged} averaged, {self.n_events - n_averaged} rejected{crowded}"


@dataclass(frozen=True)
class AverageSnapshot:
    """`electrodes` names the rows of each curve. `problem` is about the triggers, or the averaging itself."""

    electrodes: tuple[str, ...] = ()
    curves: tuple[Curve, ...] = ()
    problem: str = ""

    @property
    def families(self) -> list[str]:
        """In the order in which they first came."""
        return list(dict.fromkeys(curve.family for curve in self.curves))

    def of_family(self, family: str) -> list[Curve]:
        """The curves that are drawn together."""
        return [curve for curve in self.curves if curve.family == family]

    def finding(self, family: str) -> tuple[str, bool]:
        """A sentence on these events at all electrodes, and whether it is a warning."""
        if not (curves := self.of_family(family)):
            return "No event has come yet.", False
        stands_out = np.any([curve.average.stands_out for curve in curves], axis=0)
        if names := [name for name, is_clear in zip(self.electrodes, stands_out, strict=True) if is_clear]:
            return f"A response stands out from the noise at {listed(names, 4)}.", False
        largest = max(curves, key=lambda curve: curve.n_events)
        n_averaged = largest.average.n_averaged
        if largest.n_events >= MANY_EVENTS / 5 and n_averaged.max() < largest.n_events / 2:
            return f"{family}: most are rejected at every electrode. Check the contacts in the Signal tab.", True
        if n_averaged.max() < MANY_EVENTS:
            return "Nothing stands out from the noise yet. That can take a hundred events or more.", False
        size_uv = np.median(largest.average.detectable_uv[n_averaged >= MANY_EVENTS])
        return (
            f"{family}: nothing stands out from the noise after {n_averaged.max()} events. A response of over "
            f"{size_uv:.1f} µV probably would. Check that they are heard or seen, and that their markers are on time."
        ), True

    def warnings(self) -> list[str]:
        """What the experimenter should look into, whichever events are on view."""
        found = [text for text, is_warning in map(self.finding, self.families) if is_warning]
        return [self.problem, *found] if self.problem else found
