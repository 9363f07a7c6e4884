"""What `eeglab_desktop.open_study` returns. Attributes without an underscore are public; the constructors are not."""

import json as _json
import os
import warnings as _warnings
from collections.abc import Sequence as _Sequence
from dataclasses import asdict as _asdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.exchange.regular_grid import RegularRecording as _RegularRecording
from eeglab_desktop.study import journal as _journal
from eeglab_desktop.study import session as _session
from eeglab_desktop.study import study as _study
from eeglab_desktop.study.responses import responses_of as _responses_of
from eeglab_desktop.study.traces import replay_traces as _replay_traces
from eeglab_desktop.study.xdf import Part as _Part
from eeglab_desktop.study.xdf import read_sensors as _read_sensors


@dataclass(frozen=True)
class Sensor:
    """A signal beside the EEG. `samples` is (n_samples, n_channels), and `rate_hz` is zero if they come irregularly.

    `times` is (n_samples,), in the seconds of the `mne.io.Raw` that `to_mne` gives for the same trial or part.
    """

    channels: tuple[str, ...]
    units: tuple[str, ...]
    rate_hz: float
    samples: np.ndarray
    times: np.ndarray


@dataclass(frozen=True)
class Event:
    """A `step`, a `sound` of a sequence, a labelled `event` or an annotated `onset`, as its `kind` says.

    `onset` is in the seconds of the `mne.io.Raw` that `to_mne` gives for the same trial or part.
    """

    kind: str
    name: str
    onset: float
    duration: float
    labels: dict[str, float | str]
    trial: int


class Trial:
    """One presentation of one stimulus. `answers` holds its labels too."""

    def __init__(self, session: "Session", stored: _journal.Trial) -> None:
        self._session, self._stored = session, stored
        self.number, self.stimulus, self.excluded = stored.number, stored.stimulus, stored.excluded
        self.answers = dict(stored.answers)

    def to_mne(self) -> Any:
        """The trial's EEG as an `mne.io.Raw`."""
        return self._session._raw(self._stored.part, self._stored.start, self._stored.end or self._stored.start)

    def responses(self) -> list[dict[str, Any]]:
        """Its presses, holds and misses. Each `time` is in the seconds of the `mne.io.Raw` that `to_mne` gives."""
        stored = self._stored
        if not (found := _responses_of(self._session._stored)[stored.number]):
            return []
        regular = self._session._regular(stored.part, stored.start, stored.end or stored.start)
        return [_asdict(response) | {"time": regular.seconds(response.time)} for response in found]

    def sensors(self) -> dict[str, Sensor]:
        """The other sensors during the trial, by name."""
        return self._session._sensors(self._stored.part, self._stored.start, self._stored.end or self._stored.start)

    def events(self) -> list[Event]:
        """All that sounded in the trial. A cue before its stimulus has an onset below zero."""
        stored = self._stored
        return _events(self._session._regular(stored.part, stored.start, stored.end or stored.start), [stored])

    def trace(self) -> Sensor | None:
        """The continuous rating, if the trial had one: from -1 to 1, and NaN until the participant touched it."""
        stored = self._stored
        if not (trace := _replay_traces(self._session._stored.events()).get(stored.number)):
            return None
        sampled, regular = (
            trace.sampled(),
            self._session._regular(stored.part, stored.start, stored.end or stored.start),
        )
        assert sampled.times is not None
        units = ("",) * len(trace.axes)
        return Sensor(trace.axes, units, sampled.info.rate_hz, sampled.samples, regular.all_seconds(sampled.times))


class Session:
    """One visit of a participant. `trials` are those that ran to their end, without practice."""

    def __init__(self, stored: _session.Session) -> None:
        self._stored, self.name = stored, stored.name
        self._parts: dict[int, _Part] = {}
        self.trials = [Trial(self, trial) for trial in stored.trials() if trial.counts]

    def to_mne(self) -> list[Any]:
        """An `mne.io.Raw` for each part, with the markers as annotations."""
        return [self._raw(number) for number in self._stored.part_numbers() if self._part(number).n_samples]

    def sensors(self) -> list[dict[str, Sensor]]:
        """The other sensors by name, for each of the parts that `to_mne` gives."""
        return [self._sensors(number) for number in self._stored.part_numbers() if self._part(number).n_samples]

    def events(self) -> list[list[Event]]:
        """The events of `trials`, for each of the parts that `to_mne` gives."""
        return [
            _events(
                self._regular(number, -np.inf, np.inf), [t._stored for t in self.trials if t._stored.part == number]
            )
            for number in self._stored.part_numbers()
            if self._part(number).n_samples
        ]

    def _sensors(self, part: int, start: float = -np.inf, end: float = np.inf) -> dict[str, Sensor]:
        regular, found = self._regular(part, start, end), {}
        sensors, damage = _read_sensors(self._part(part).path)
        for text in damage:
            _warnings.warn(text, stacklevel=3)
        for sensor in sensors:
            assert sensor.times is not None
            info, inside = sensor.info, (sensor.times >= start) & (sensor.times < end)
            names, units = tuple(c.name for c in info.channels), tuple(c.unit for c in info.channels)
            times = regular.all_seconds(sensor.times[inside])
            found[info.name] = Sensor(names, units, info.rate_hz, sensor.samples[inside], times)
        return found

    def _part(self, number: int) -> _Part:
        if number not in self._parts:
            self._parts[number] = self._stored.open_part(number)
        return self._parts[number]

    def _raw(self, part: int, start: float = -np.inf, end: float = np.inf) -> Any:
        return self._regular(part, start, end).to_mne()

    def _regular(self, part: int, start: float, end: float) -> _RegularRecording:
        recording = self._part(part).read(start, end)
        if not len(recording.times):
            raise UserError(f"No EEG was recorded in this stretch of session {self.name}.")
        return _RegularRecording(recording)


def _events(regular: _RegularRecording, trials: list[_journal.Trial]) -> list[Event]:
    return [
        Event(event.kind, event.name, regular.seconds(event.time), event.duration_s, dict(event.labels), trial.number)
        for trial in trials
        for event in trial.events_and_onsets
    ]


class Participant:
    """One person in the study, with their sessions and the trials of all those sessions."""

    def __init__(self, study: _study.Study, code: str) -> None:
        self._study, self.code = study, code

    @property
    def sessions(self) -> list[Session]:
        """The participant's sessions."""
        return [Session(stored) for stored in self._study.sessions(self.code)]

    @property
    def trials(self) -> list[Trial]:
        """The trials of all their sessions."""
        return [trial for session in self.sessions for trial in session.trials]

    def epochs(
        self,
        by: str = "",
        tmin: float = -0.2,
        tmax: float = 0.8,
        *,
        levels: _Sequence[str | float] = (),
        only: str | _Sequence[str] = (),
        band: tuple[float | None, float | None] = (None, None),
        clean: bool = False,
    ) -> Any:
        """`mne.Epochs` around the start of each event or trial that `by` names, or of those with these `levels`.

        The EEG is filtered to `band`, in Hz, before it is cut. No baseline is subtracted, and no epoch is rejected for
        its size. What is left out comes as Python's warnings.
        """
        from eeglab_desktop.trials.conditions import conditions_by
        from eeglab_desktop.trials.epochs import EpochRecipe, cut_epochs
        from eeglab_desktop.trials.mne_epochs import as_mne_epochs
        from eeglab_desktop.trials.signals import open_signals

        if not np.isfinite([tmin, tmax]).all() or len(band) != 2 or not all(0 <= (hz or 0) < np.inf for hz in band):
            raise UserError("Give tmin and tmax in seconds, and the band as two edges in Hz, such as (1, 30).")
        recipe = EpochRecipe((band[0], band[1]), (tmin, tmax), baseline=False, reject_uv=0)
        reader = open_signals(self._study, self.code, only=[only] if isinstance(only, str) else only, clean=clean)
        conditions = conditions_by(reader.selection, by)
        if len(levels):
            conditions = conditions.with_levels([levels] if isinstance(levels, str) else list(map(str, levels)))
        epochs = cut_epochs(reader, conditions, recipe)
        found = as_mne_epochs(epochs, reader, recipe.band_hz)
        for text in filter(None, reader.account(conditions.note, *epochs.warnings)["warnings"]):
            _warnings.warn(text, stacklevel=2)
        return found


class Study:
    """A study, opened for reading. `participants` is keyed by code."""

    def __init__(self, stored: _study.Study) -> None:
        self._stored, self.name = stored, stored.name
        self.participants = {code: Participant(stored, code) for code in stored.participants()}

    @property
    def warnings(self) -> list[str]:
        """What is damaged, passed over or assumed. Every part is opened for this."""
        return self._stored.warnings(self.participants)

    def analyse(
        self,
        name: str,
        *,
        participants: str | _Sequence[str] = (),
        jobs: int | None = 1,
        scheduler: str = "",
        **options: Any,
    ) -> dict[str, Any]:
        """Run `analyse NAME`, and return what it prints with `--json`. The result is kept in the study.

        The options are the command's flags, with underscores for hyphens: `by="marker", contrast=(2, 1)`.
        """
        from eeglab_desktop.analysis.option_values import by_name
        from eeglab_desktop.analysis.registry import ANALYSES
        from eeglab_desktop.analysis.running import analyse_and_report
        from eeglab_desktop.analysis.standard.base import StandardAnalysis
        from eeglab_desktop.jobs.per_participant import RunSettings

        kinds = {key: kind for key, kind in ANALYSES.items() if issubclass(kind, StandardAnalysis)}
        if name not in kinds:
            raise UserError(f"There is no analysis called '{name}'. Choose one of: {', '.join(kinds)}.")
        if jobs is not None and not (isinstance(jobs, int) and 1 <= jobs <= 512):
            raise UserError("jobs is a number of processes from 1 to 512, or None for one a core.")
        analysis = kinds[name].from_options(by_name(kinds[name].options, options))
        codes = [participants] if isinstance(participants, str) else participants
        result = analyse_and_report(analysis, self._stored, lambda *_: None, RunSettings(scheduler, jobs), codes)
        return dict(_json.loads(_json.dumps(result)))


def open_study(path: str | os.PathLike[str]) -> Study:
    """Open the study in a folder for reading. Raises UserError when the folder is not a study."""
    return Study(_study.Study(Path(path)))
