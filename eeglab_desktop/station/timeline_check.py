"""What the check before a session asks of timelines."""

from itertools import pairwise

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


def equipment_warnings(plan: Plan, settings: Settings) -> list[str]:
    """What this equipment cannot do as the plan asks."""
    warnings = crowding_warnings(plan.items) if settings.trigger_port else []
    has_sides = any(sound.side != "both" for item in plan.items if item.timeline for sound in item.timeline.sounds)
    if has_sides and settings.pulse_channel == 2:
        warnings.append(
            "The protocol plays to one ear, but with the pulses on channel 2 all sound is mixed into channel 1. "
            "Choose another channel for them under Equipment."
        )
    return warnings
