"""What a recipe comes to for one participant."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array
from eeglab_desktop.study.cleaning import Recipe
from eeglab_desktop.trials.cleaning.filters import notches_within

Rows = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Electrode:
    """The finding on one electrode. A bad one is interpolated where that can be done, and else left out."""

    name: str
    is_bad: bool = False
    reason: str = ""
    is_interpolated: bool = False
    is_overruled: bool = False


@dataclass(frozen=True)
class Component:
    """One independent component, numbered from 1 by size.

    `weights` is its map, in microvolts at each good electrode. `unmixing` takes those electrodes to its time course.
    """

    number: int
    weights: dict[str, float]
    unmixing: tuple[float, ...]
    variance_percent: float
    is_removed: bool = False
    reason: str = ""
    is_overruled: bool = False


@dataclass(frozen=True)
class Stretch:
    """A stretch of one part, in seconds on its clock. One that is not rejected was kept by the user."""

    session: str
    part: int
    start: float
    end: float
    reason: str
    is_rejected: bool = True
    is_overruled: bool = False


@dataclass(frozen=True)
class SessionCleaning:
    """The cleaning of the `parts` that were recorded with one cap, each given by its session and its number.

    The spatial part is `matrix`. It does not depend on time, so it may be applied before or after any filter.
    `notes` say which steps could not be taken, and why. `mains_hz` is zero where no mains is filtered out.
    """

    session: str
    parts: tuple[tuple[str, int], ...]
    channels: tuple[str, ...]
    rows: Rows
    electrodes: tuple[Electrode, ...]
    components: tuple[Component, ...]
    reference: str
    band_hz: tuple[float, float]
    mains_hz: float
    stretches: tuple[Stretch, ...] = ()
    duration_s: float = 0.0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @cached_property
    def matrix(self) -> Array:
        """(n_channels, n_channels): cleaned = matrix @ recorded. A bad electrode's column is zero.

        So is the row of one that is left out.
        """
        return np.array(self.rows)

    @property
    def bad_channels(self) -> list[str]:
        """The bad electrodes, whether interpolated or left out."""
        return [electrode.name for electrode in self.electrodes if electrode.is_bad]

    @property
    def kept_channels(self) -> list[str]:
        """The electrodes that have a signal after cleaning."""
        return [name for name, row in zip(self.channels, self.matrix, strict=True) if row.any()]

    @property
    def components_removed(self) -> int:
        """How many components are taken out."""
        return sum(component.is_removed for component in self.components)

    @property
    def rejected_s(self) -> float:
        """How much of the EEG is rejected."""
        return sum(stretch.end - stretch.start for stretch in self.stretches if stretch.is_rejected)

    def apply(self, eeg_uv: Array) -> Array:
        """The spatial part, on (n_channels, n_times) in the order of `channels`. Bad electrodes may hold anything."""
        used = self.matrix.any(axis=0)
        return np.asarray(self.matrix[:, used].astype(np.float32) @ eeg_uv[used])

    def narrowed(self, band_hz: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
        """What is left of an analysis's band within the recipe's. None leaves that side unfiltered."""
        low = max(band_hz[0] or 0, self.band_hz[0]) or None
        high = min(filter(None, (band_hz[1], self.band_hz[1])), default=None)
        if low and high and low >= high:
            raise UserError("The cleaning filters out the band that this analysis needs. Widen the recipe's band.")
        return low, high

    def takes_from(self, low_hz: float, high_hz: float) -> str:
        """What the filters take from this range, as in "what lies above 30 Hz". Empty if they leave it whole."""
        lowest, highest = self.band_hz
        taken = [f"what lies below {lowest:g} Hz"] * (low_hz < lowest)
        taken += [f"what lies above {highest:g} Hz"] * (0 < highest < high_hz)
        notches = notches_within(self.mains_hz, low_hz, min(high_hz, highest or high_hz))
        return " and ".join(taken + [f"the mains at {hz:g} Hz" for hz in notches])

    def rejected_in(self, session: str, part: int) -> list[tuple[float, float]]:
        """The start and the end of each rejected stretch of a part."""
        return [(s.start, s.end) for s in self.stretches if s.is_rejected and (s.session, s.part) == (session, part)]


@dataclass(frozen=True)
class FittedCleaning:
    """One participant's cleaning. A session has two entries if its parts differ in their electrodes or their rate."""

    recipe: Recipe
    sessions: tuple[SessionCleaning, ...]
    warnings: tuple[str, ...] = ()

    @property
    def bad_channels(self) -> list[str]:
        """The electrodes that are bad in any session."""
        return list(dict.fromkeys(name for session in self.sessions for name in session.bad_channels))

    @property
    def components_removed(self) -> int:
        """How many components are taken out, in all sessions together."""
        return sum(session.components_removed for session in self.sessions)

    def of_part(self, session: str, part: int) -> SessionCleaning:
        """The cleaning that holds for one part."""
        for each in self.sessions:
            if (session, part) in each.parts:
                return each
        raise UserError(f"Part {part} of session {session} has no EEG that can be cleaned. Exclude its trials.")
