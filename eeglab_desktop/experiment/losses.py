"""Judging each trial by how much of its EEG and its sound went missing."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Protocol

from eeglab_desktop.study.journal import Event

EEG_LOST, SOUND_BROKE_OFF = "EEG lost", "sound broke off"
NOTABLE_LOSS_S = 0.5  # a trial that counts is still reported, and offered again, if it lost more
_MOST_LOST_SHARE = 0.1
_HARMLESS_LOSS_S = 0.5
_LONGEST_DRY_S = 2.0  # a busy computer stutters for less


def dry_sound_alarm(dry_s: float) -> str:
    """An alarm for a sound that is still playing, once it has run dry for too long to count; else empty."""
    if dry_s <= _LONGEST_DRY_S:
        return ""
    return (
        f"The sound has run dry for {dry_s:.0f} s in this trial, which will not count. Close other programs, and "
        "check the sound device."
    )


class EegArrivals(Protocol):
    """What is known of the EEG that has come in."""

    def update(self) -> None:
        """Take in the samples that have arrived since the last call."""

    def has_passed(self, time: float) -> bool:
        """Whether a sample of this time or a later one has arrived, so that no earlier one can follow."""

    def is_flowing(self) -> bool:
        """Whether samples are arriving now."""

    def lost_s(self, start: float, end: float) -> float:
        """Seconds of EEG missing between two times. While samples flow, those still on their way are not missing."""


@dataclass
class _Heard:
    start: float
    span_s: list[float] | None = None
    cuts: list[tuple[float, float]] = field(default_factory=list)
    end_line: Event = field(default_factory=dict)
    fixed_outcome: str = ""  # one that late EEG cannot change


class LossCheck:
    """Sees the runner's journal lines before they are written, and adds to each trial's end what it lost.

    A trial's last samples arrive after its end, and a sender that stalled may catch up. So the end is written at once
    with what is known, and `corrections` follow if that proves wrong.
    """

    def __init__(self, eeg: EegArrivals) -> None:
        self._eeg = eeg
        self._under_way: dict[int, _Heard] = {}
        self._unsettled: dict[int, _Heard] = {}

    def awaits(self, outcome: str) -> bool:
        """Whether a trial that ended with this outcome may still get another."""
        return any(heard.end_line["outcome"] == outcome for heard in self._unsettled.values())

    def checked(self, line: Event) -> Event:
        """The line as it is to be written."""
        kind, trial = line["event"], line.get("trial", 0)
        if kind == "trial_start":
            self._under_way[trial] = _Heard(line["time"], line.get("span_s"))
        elif kind == "cut" and trial in self._under_way:
            self._under_way[trial].cuts.append((line["time"], line["end"]))
        elif kind == "trial_end" and (heard := self._under_way.pop(trial, None)):
            lost_s, outcome = self._judge(heard, line["time"])
            if line["outcome"] != "complete":
                outcome = heard.fixed_outcome = line["outcome"]
            elif line.get("dry_s", 0.0) > _LONGEST_DRY_S:
                outcome = heard.fixed_outcome = SOUND_BROKE_OFF
            heard.end_line = line = line | {"lost_s": lost_s, "outcome": outcome}
            if not self._eeg.has_passed(line["time"]):
                self._unsettled[trial] = heard
        elif kind == "trial_end":  # the experimenter has it repeated
            self._unsettled.pop(trial, None)
        return line

    def corrections(self) -> Iterator[Event]:
        """Journal lines for the trials whose last samples have now come, or have failed to. Call this often."""
        self._eeg.update()
        for trial, heard in list(self._unsettled.items()):
            written = heard.end_line
            is_all_in = self._eeg.has_passed(written["time"])
            if not is_all_in and (self._eeg.is_flowing() or written["outcome"] == EEG_LOST):
                continue
            lost_s, outcome = self._judge(heard, written["time"])
            heard.end_line = written | {"lost_s": lost_s, "outcome": outcome}
            if is_all_in or outcome == "complete":
                del self._unsettled[trial]
            if outcome != written["outcome"]:
                yield heard.end_line
            elif lost_s != written["lost_s"]:
                yield {"event": "trial_loss", "time": written["time"], "trial": trial, "lost_s": lost_s}

    def _judge(self, heard: _Heard, end: float) -> tuple[float, str]:
        """The seconds of EEG that are missing while the stimulus was on, and the outcome that they allow."""
        edges = [heard.start, *(time for cut in heard.cuts for time in cut), end]
        stretches = list(zip(edges[::2], edges[1::2], strict=True))
        lost_s = round(sum(self._eeg.lost_s(*stretch) for stretch in stretches), 2)
        duration_s = sum(stop - start for start, stop in stretches)
        is_lost = _is_too_much(lost_s, duration_s)
        if heard.span_s:  # a short stimulus can be lost whole in a long trial
            start, stop = (min(end, heard.start + edge_s) for edge_s in heard.span_s)
            is_lost = is_lost or _is_too_much(round(self._eeg.lost_s(start, stop), 2), stop - start)
        return lost_s, heard.fixed_outcome or (EEG_LOST if is_lost else "complete")


def _is_too_much(lost_s: float, duration_s: float) -> bool:
    return lost_s > max(_MOST_LOST_SHARE * duration_s, min(_HARMLESS_LOSS_S, duration_s / 2))
