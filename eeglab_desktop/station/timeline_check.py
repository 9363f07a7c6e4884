"""What the check before a session asks of timelines."""

import contextlib
from itertools import pairwise

from eeglab_desktop.audio.library import annotated_onsets
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.experiment.mixing import Mix
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.experiment.timeline import Sound
from eeglab_desktop.station.trigger_codes import crowding_warnings

_RATE_HZ = 44100


def check_timeline(plan: Plan, item: Item, checked: set[Sound]) -> str:
    """Decode the item's files, unless they were `checked` already. Returns a warning if its sounds would clip."""
    assert item.timeline
    sounds = [sound for sound in item.timeline.sounds if sound.file or sound.hz]
    overlap = any(first.at_s + first.duration_s > second.at_s + 1e-4 for first, second in pairwise(sounds))
    if not overlap and all(sound.gain_db <= 0 for sound in sounds):
        Mix(plan, item, _RATE_HZ, heard=False).read_files(checked)
    elif lowered_db := Mix(plan, item, _RATE_HZ).clip().lowered_db:
        return (
            f"The sounds of {item.stimulus} would clip, so its whole trial is played {lowered_db:.1f} dB softer. "
            "Lower their gain_db, or let fewer of them overlap."
        )
    return ""


def _coded_onsets_s(plan: Plan, item: Item) -> tuple[float, ...] | None:
    if item.onset_code and item.file:
        with contextlib.suppress(UserError, OSError):  # the check of the song itself says what is wrong
            return annotated_onsets(plan.song(item).path, item.start_s, item.span_s[1] - item.span_s[0])
    return None


def equipment_warnings(plan: Plan, settings: Settings) -> list[str]:
    """What this equipment cannot do as the plan asks."""
    onsets_s = [_coded_onsets_s(plan, item) for item in plan.items]
    warnings = crowding_warnings(plan.items, onsets_s) if settings.trigger_port else []
    if bare := [item for item, own_s in zip(plan.items, onsets_s, strict=True) if item.onset_code and not own_s]:
        warnings.append(
            f"Trials that will send no onset_code: {len(bare)}, such as {bare[0].stimulus}. It needs a song with a "
            "file NAME.onsets.txt beside it, and that song must be the step that is analysed."
        )
    has_sides = any(sound.side != "both" for item in plan.items if item.timeline for sound in item.timeline.sounds)
    if has_sides and settings.pulse_channel == 2:
        warnings.append(
            "The protocol plays to one ear, but with the pulses on channel 2 all sound is mixed into channel 1. "
            "Choose another channel for them under Equipment."
        )
    return warnings
