"""The trigger's lines: bytes that left on time, and the amplifier's markers that came back for them."""

import re
from collections.abc import Sequence

import numpy as np

from eeglab_desktop.core.stream import Marker
from eeglab_desktop.doctor.acceptance.result import Line, judged, untested
from eeglab_desktop.study.journal import Event

SENT, CODES, DELAY = "Bytes sent", "Codes back", "Marker delay"
_LATE_LIMIT_MS, _DELAY_LIMIT_MS, _SPREAD_LIMIT_MS = 2.0, 5.0, 2.0
_REACH_S = 0.5


def unsent_lines(problem: str) -> list[Line]:
    """The lines without a trigger box. `problem` is empty if none is set."""
    advice = "If the lab has one, choose its port under Equipment."
    sent = Line(SENT, "failed", problem) if problem else untested(SENT, "No trigger box is set.", advice)
    return [sent, *(untested(name, "Nothing was sent.", "It takes a trigger box.") for name in (CODES, DELAY))]


def trigger_lines(events: list[Event], markers: Sequence[Marker], rate_hz: float, is_wired: bool) -> list[Line]:
    """`is_wired` is the lab's word that markers should come back, so that silence is a failure."""
    n_trials = sum(event["event"] == "trial_start" for event in events)
    if not (sent := [event for event in events if event["event"] == "trigger"]):
        return unsent_lines(f"No byte left in {n_trials} trials. Plug the box in again, and check its port.")
    return [_sent(sent, n_trials), *_returned(sent, markers, rate_hz, is_wired)]


def _sent(sent: list[Event], n_trials: int) -> Line:
    if len(sent) < n_trials:
        return Line(SENT, "failed", f"Only {len(sent)} of {n_trials} left.", "Check the box's USB cable and its hub.")
    usual_ms, worst_ms = 1000 * np.percentile([event["late_s"] for event in sent], [95, 100])
    found = (
        f"The port took all {n_trials}: 95 % within {usual_ms:.1f} ms of the onset (limit {_LATE_LIMIT_MS:g} ms), "
        f"the latest after {worst_ms:.1f} ms."
    )
    return judged(SENT, usual_ms <= _LATE_LIMIT_MS, found, "Close other programs, and set full performance.")


def _code(marker: Marker) -> int | None:
    """The number that ends a text such as `7` or `Stimulus/S  7`."""
    number = re.search(r"(?<![\d.])(\d{1,9})(?:\.0*)?\s*$", marker.text)
    return int(number[1]) if number else None


def _answers(sent: list[Event], markers: list[Marker]) -> tuple[list[float], list[tuple[int, int | None]]]:
    """The delays of the right codes; and each other code that was sent, with what came in its place if anything."""
    delays_s, wrong = [], []
    coded = [(marker.time, code) for marker in markers if (code := _code(marker))]
    for event in sent:
        near = [(time - event["time"], code) for time, code in coded if abs(time - event["time"]) <= _REACH_S]
        if right := [delay_s for delay_s, code in near if code == event["code"]]:
            delays_s.append(right[0])
        else:
            wrong.append((event["code"], near[0][1] if near else None))
    return delays_s, wrong


def _returned(sent: list[Event], markers: Sequence[Marker], rate_hz: float, is_wired: bool) -> list[Line]:
    origins = sorted({marker.origin for marker in markers if marker.origin})
    by_origin = (_answers(sent, [marker for marker in markers if marker.origin == origin]) for origin in origins)
    delays_s, wrong = max(by_origin, key=lambda answers: len(answers[0]), default=_answers(sent, []))
    no_delay = untested(DELAY, "Too few codes came back.", "It takes the amplifier's markers in its stream.")
    if not delays_s and not is_wired:
        advice = "Wire the box to the amplifier, have its program stream the markers, and say so at the start."
        return [untested(CODES, "No code came back.", advice), no_delay]
    found = f"{len(delays_s)} of {len(sent)} came back right, of codes up to {max(event['code'] for event in sent)}."
    if wrong:
        found += f" For code {wrong[0][0]}, {wrong[0][1] or 'nothing'} came."
    advice = "Check the cable to the amplifier, that its eight trigger lines are on, and that its markers are streamed."
    codes = judged(CODES, not wrong, found, advice)
    return [codes, _delay(delays_s, rate_hz) if len(delays_s) >= max(2, len(sent) / 2) else no_delay]


def _delay(delays_s: list[float], rate_hz: float) -> Line:
    delay_ms, spread_ms, sample_ms = 1000 * np.median(delays_s), 1000 * np.std(delays_s), 1000 / rate_hz
    limit_ms, spread_limit_ms = _DELAY_LIMIT_MS + sample_ms, _SPREAD_LIMIT_MS + sample_ms
    found = (
        f"Markers lie {delay_ms:+.1f} ms from their bytes, SD {spread_ms:.1f} ms "
        f"(limits {limit_ms:.1f} and {spread_limit_ms:.1f} ms)."
    )
    if spread_ms > spread_limit_ms:
        return Line(DELAY, "failed", found, "Connect the box and the amplifier by cable, with no hub between.")
    advice = "Measure the headset's own delay in the Connect tab."
    return judged(DELAY, abs(float(delay_ms)) <= limit_ms, found, advice)
