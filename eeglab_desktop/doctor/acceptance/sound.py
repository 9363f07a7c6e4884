"""The sound's lines: the device, dropouts, left and right, and the true delay."""

from dataclasses import replace

import numpy as np

from eeglab_desktop.audio.library import Clip
from eeglab_desktop.audio.tones import chime
from eeglab_desktop.doctor.acceptance.result import Line, judged, untested
from eeglab_desktop.study.journal import Event
from eeglab_desktop.study.pulse_report import PulseReport

SIDES = ("Left", "Right")
DEVICE, UNDERRUNS, EARS, DELAY, PULSES = "Device", "Underruns", "Left and right", "Delay", "Pulses"
_DELAY_LIMIT_MS, _FEWEST_PULSES = 2.0, 0.95
_COARSE_APIS = ("MME", "DirectSound")


def silent_lines(problem: str) -> list[Line]:
    """The lines when nothing could be played. `problem` is empty if a simulated headset ran with the silent player."""
    advice = "Plug in headphones or speakers, and choose them under Equipment."
    device = Line(DEVICE, "failed", problem) if problem else untested(DEVICE, "The silent player stood in.", advice)
    others = (
        untested(name, "Nothing was played.", "It takes a sound device.") for name in (UNDERRUNS, EARS, DELAY, PULSES)
    )
    return [device, *others]


def device_line(events: list[Event]) -> Line:
    """From what the session's journal keeps of its sound device and its onsets."""
    sound = next(event for event in events if event["event"] == "sound")
    found = f"{sound.get('host_api')} at {sound.get('rate_hz')} Hz, in {sound.get('mode')} mode."
    onsets_from = {event["onset_from"] for event in events if "onset_from" in event}
    if not onsets_from:
        return Line(DEVICE, "failed", f"{found} It played no trial.", "Plug it in again, or choose another.")
    if str(sound.get("host_api")).endswith(_COARSE_APIS):
        return Line(DEVICE, "failed", f"{found} That times sound coarsely.", "Choose its WASAPI entry under Equipment.")
    if onsets_from != {"DAC time"}:
        return Line(DEVICE, "failed", f"{found} It does not say when sound leaves.", "Choose another under Equipment.")
    return Line(DEVICE, "passed", found)


def underrun_line(events: list[Event]) -> Line:
    """From every trial whose sound played to its end."""
    ends = {event["trial"]: event for event in events if event["event"] == "trial_end" and "underruns" in event}
    if not ends:
        return untested(UNDERRUNS, "No sound played to its end.", "Mend the device first.")
    n_broken = sum(bool(end["underruns"] or end.get("dry_s")) for end in ends.values())
    found = f"The sound ran dry in {n_broken} of {len(ends)} trials, while EEG was recorded."
    advice = "Close other programs, plug a laptop in and set it to full performance, and use a wired device."
    return judged(UNDERRUNS, not n_broken, found, advice)


def one_sided(side: str, rate_hz: int) -> Clip:
    """A chime for one ear."""
    clip = chime(rate_hz)
    return replace(clip, samples=clip.samples[:] * np.array([side == each for each in SIDES], np.float32))


def ears_line(heard: dict[str, str]) -> Line:
    """`heard` has the answer for each side that was played: a side, "Both" or "Nothing"."""
    if wrong := {side: answer for side, answer in heard.items() if answer != side}:
        found = " ".join(f"For the {side.lower()} chime, the answer was {answer}." for side, answer in wrong.items())
        if "Nothing" in wrong.values():
            return Line(EARS, "failed", found, "Push the plug in, turn the volume up, and check the chosen device.")
        if "Both" in wrong.values():
            return Line(EARS, "failed", found, "Turn off the system's mono and spatial sound.")
        if len(wrong) < len(heard):
            return Line(EARS, "failed", found, "Push the plug in fully, and check any adapter.")
        return Line(EARS, "failed", found, "Turn the headphones round, or swap the plugs.")
    if len(heard) < len(SIDES):
        return untested(EARS, "Nobody said where the chimes were.", "Listen with headphones, and answer.")
    return Line(EARS, "passed", "Each chime was heard on its own side.")


def cable_line(delay_ms: float, spread_ms: float) -> Line:
    """The delay that is left after any stored correction, as a loopback cable showed it."""
    found = (
        f"By cable, sound comes {delay_ms:+.1f} ms from its marker, SD {spread_ms:.1f} ms "
        f"(limits {_DELAY_LIMIT_MS:g} ms)."
    )
    if spread_ms > _DELAY_LIMIT_MS:
        return Line(DELAY, "failed", found, "Use a wired device, on Windows in exclusive mode, or record pulses.")
    advice = "Run eeglab-desktop doctor --latency with the same cable, which stores the correction."
    return judged(DELAY, abs(delay_ms) <= _DELAY_LIMIT_MS, found, advice)


def unmeasured_delay() -> Line:
    """The line when there was no cable."""
    return untested(DELAY, "It was not measured by cable.", "It takes a cable from the sound output to an input.")


def pulse_line(report: PulseReport | None, pulse_input: str) -> Line:
    """The delay from sound to EEG as the recorded pulses show it. Any size will do, since sessions correct it."""
    if not pulse_input:
        advice = "It takes a pulse channel under Equipment, wired to an input that the headset's set-up names."
        return untested(PULSES, "No pulse input is set.", advice)
    if not report or not report.n_sent:
        return Line(PULSES, "failed", "An input is set, but no pulses were sent.", "Choose a channel under Equipment.")
    is_good = not report.uncorrected and report.n_found >= _FEWEST_PULSES * report.n_sent
    return judged(PULSES, is_good, report.describe(), "Check the cable, the volume and the input's name.")
