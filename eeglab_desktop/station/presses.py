"""The participant's presses and holds, from the moment they are caught to their lines in the journal."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from queue import SimpleQueue

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.core.stream import Marker
from eeglab_desktop.experiment.buttons import ButtonEvent
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.response_spec import ResponseSpec
from eeglab_desktop.study.journal import Event

_ON_ITS_WAY_S = 0.3  # a release from just before the trial's end may still be waiting in the window
_NO_KEYBOARD = "The participant's presses do not reach the program. Click on the participant's screen."
_NO_BOX = "The marker stream {} has gone, so presses on a response box may be lost. Connect it again."


@dataclass
class _OpenTrial:
    """A trial that takes presses, from its first sample to its last."""

    number: int
    specs: list[ResponseSpec]
    start: float
    end: float = math.inf
    is_entered: bool = False
    is_unheard: bool = False
    lost_boxes: set[str] = field(default_factory=set)
    held: set[str] = field(default_factory=set)


def _button_events(marker: Marker, specs: list[ResponseSpec]) -> set[ButtonEvent]:
    """What another program's marker means. One button's release may be another's press."""
    stamped, text = "arrival" if marker.by_arrival else "sender", marker.text.strip()
    return {
        ButtonEvent(marker.time, f"marker {spec.marker}", text == spec.marker, stamped)
        for spec in specs
        if marker.origin and text and text in (spec.marker, spec.release_marker)
    }


class Presses:
    """Gives each press to the trial in which it happened, however late it arrives.

    Any thread may `take` a press, which never waits. The station's `tick` writes them. `has_keyboard` is None where
    there is no window, and otherwise says whether the participant's keys reach it.
    """

    def __init__(
        self,
        plan: Plan,
        reader: Reader,
        journal: list[Event],
        log: Callable[[Event], None],
        lost_streams: Callable[[], set[str]],
    ) -> None:
        """`journal` is the session's growing list of events, to which `log` adds.

        `lost_streams` names the marker streams that have gone.
        """
        self.has_keyboard: bool | None = None
        self.alarm = ""
        self._plan, self._reader, self._journal, self._log = plan, reader, journal, log
        self._n_read = len(journal)
        self._specs = [spec for spec in plan.responses if not spec.is_continuous]
        self._waiting: SimpleQueue[ButtonEvent] = SimpleQueue()
        self._chunks = reader.subscribe() if any(spec.marker for spec in self._specs) else None
        self._trials: list[_OpenTrial] = []
        self._down: dict[str, set[str]] = defaultdict(set)  # the buttons that are down, for each kind of hold
        self._lost_streams, self._lost_before = lost_streams, lost_streams()
        self._boxes: dict[str, str] = {}  # the stream that each response's marker last came from
        used = {name for item in plan.items for name in item.responses}
        self._on_boxes = [spec for spec in self._specs if spec.marker and spec.name in used]

    def take(self, event: ButtonEvent) -> None:
        """Note that a button went down or up."""
        self._waiting.put(event)

    def tick(self, *, is_simulated: bool = False) -> None:
        """Write what has come in. Call this after the runner's own tick."""
        self._write_waiting()
        now = self._reader.clock.now()
        self._pass_boundaries(now - _ON_ITS_WAY_S)
        trial = self._trial_at(now)
        deaf = [spec for spec in trial.specs if self._is_deaf_to(spec)] if trial and not is_simulated else []
        self.alarm = _NO_KEYBOARD if deaf and self.has_keyboard is not None else ""
        if boxes := self._lost_boxes(self._on_boxes):
            self.alarm = f"{self.alarm} {_NO_BOX.format(', '.join(sorted(boxes)))}".lstrip()
        if trial and (deaf or boxes):
            boxes = self._lost_boxes(trial.specs)
            if (deaf or boxes) and not (trial.is_unheard or trial.lost_boxes):
                self._log({"event": "presses_unheard", "time": now, "trial": trial.number})
            trial.is_unheard |= bool(deaf)
            trial.lost_boxes |= boxes

    def _lost_boxes(self, specs: list[ResponseSpec]) -> set[str]:
        """Until a response's first press, any stream that goes during the session may be its box."""
        lost = self._lost_streams()
        self._lost_before &= lost
        lost -= self._lost_before
        return {name for name in lost for spec in specs if spec.marker and self._boxes.get(spec.name, name) == name}

    def _is_deaf_to(self, spec: ResponseSpec) -> bool:
        if self.has_keyboard is None:
            return not spec.marker
        return not self.has_keyboard and bool(spec.keys or spec.mouse != "none")

    def _write_waiting(self) -> None:
        self._read_journal()
        events = [self._waiting.get() for _ in range(self._waiting.qsize())]
        while self._chunks and not self._chunks.empty():
            for marker in self._chunks.get().markers:
                events += _button_events(marker, self._specs)
                self._boxes |= {spec.name: marker.origin for spec in self._specs if _button_events(marker, [spec])}
        for event in sorted(events, key=lambda each: (each.time, each.is_down)):
            self._pass_boundaries(event.time)
            for spec in self._specs:
                if event.button in spec.buttons:
                    self._respond(spec, event)

    def _read_journal(self) -> None:
        lines = self._journal[self._n_read :]
        self._n_read += len(lines)
        for line in lines:
            if line["event"] == "trial_start":
                names = self._plan.items[line["item"]].responses
                if specs := [spec for spec in self._specs if spec.name in names]:
                    self._trials.append(_OpenTrial(line["trial"], specs, line["time"]))
            elif line["event"] == "trial_end":
                for trial in self._trials:
                    if trial.number == line["trial"]:
                        trial.end = line["time"]

    def _trial_at(self, time: float) -> _OpenTrial | None:
        return next((trial for trial in reversed(self._trials) if trial.start <= time < trial.end), None)

    def _pass_boundaries(self, time: float) -> None:
        """A button that is down as a trial begins is held from there, and one that is down at its end until there."""
        for trial in self._trials:
            if trial.start <= time and not trial.is_entered:
                trial.is_entered = True
                for spec in trial.specs:
                    if down := self._down[spec.name]:
                        self._write(trial, spec, ButtonEvent(trial.start, min(down), True, "trial start"))
            if trial.held and trial.end <= time:
                for spec in [spec for spec in trial.specs if spec.name in trial.held]:
                    self._write(trial, spec, ButtonEvent(trial.end, "", False, "trial end"))

    def _respond(self, spec: ResponseSpec, event: ButtonEvent) -> None:
        is_news = event.is_down
        if spec.kind == "hold":  # it lasts for as long as any of its buttons is down
            down = self._down[spec.name]
            was_down = bool(down)
            (down.add if event.is_down else down.discard)(event.button)
            is_news = was_down != bool(down)
        if is_news and (trial := self._trial_at(event.time)) and spec in trial.specs:
            self._write(trial, spec, event)
        if is_news and not event.is_down:  # it came so late that the next trial has taken the hold over
            for later in [each for each in self._trials if spec.name in each.held and each.start > event.time]:
                self._write(later, spec, replace(event, time=later.start))

    def _write(self, trial: _OpenTrial, spec: ResponseSpec, event: ButtonEvent) -> None:
        line = {"event": "press" if event.is_down else "release", "time": event.time, "trial": trial.number}
        line |= {"response": spec.name, "button": event.button, "stamped": event.stamped}
        self._log(line | ({"code": spec.code} if spec.code and event.is_down else {}))
        if spec.kind == "hold":
            (trial.held.add if event.is_down else trial.held.discard)(spec.name)

    def close(self) -> list[str]:
        """Write the rest, once the runner has stopped. Returns sentences to keep with the session."""
        self._write_waiting()
        self._pass_boundaries(math.inf)
        if self._chunks:
            self._reader.unsubscribe(self._chunks)
        warnings = []
        if boxes := ", ".join(sorted({name for trial in self._trials for name in trial.lost_boxes})):
            numbers = ", ".join(str(trial.number) for trial in self._trials if trial.lost_boxes)
            warnings.append(f"The marker stream {boxes} was gone, so presses may be lost in these trials: {numbers}.")
        given = {line.get("response") for line in self._journal if line["event"] == "press"}
        missed = dict.fromkeys(spec.name for trial in self._trials for spec in trial.specs if spec.name not in given)
        return warnings + [f"The response '{name}' was never given. Check its key or its box." for name in missed]
