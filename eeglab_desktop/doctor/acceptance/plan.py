"""The session that the acceptance test records."""

from dataclasses import dataclass

from eeglab_desktop.audio.tones import tones_song
from eeglab_desktop.experiment.plan import Item, Plan


@dataclass(frozen=True)
class Lengths:
    """How much is recorded. A trial's number is its trigger's code, so it takes 128 trials to use all eight lines."""

    n_trials: int = 128
    rest_s: float = 30.0
    n_long_tones: int = 50
    n_sweeps: int = 20
    n_syncs: int = 20


FULL, SHORT = Lengths(), Lengths(n_trials=16, rest_s=12.0, n_long_tones=8, n_sweeps=10, n_syncs=5)
_FIXATION_S = 3.0


def acceptance_plan(lengths: Lengths, *, is_worn: bool, has_sound: bool) -> Plan:
    """Rests with open and closed eyes if somebody wears the headset; then one long trial and many short ones.

    Without sound these are rests too, which still send their triggers.
    """
    items = []
    for eyes in ("open", "closed") * 2 if is_worn else ():
        signal = "the chime" if has_sound else "they are told"
        text = (
            "The wearer sits still with open eyes."
            if eyes == "open"
            else f"The wearer closes their eyes until {signal}."
        )
        rest = Item(kind="rest", block=f"eyes {eyes}", stimulus="rest", text=text, labels={"eyes": eyes})
        timing = {"duration_s": lengths.rest_s, "fixation_s": _FIXATION_S, "chime": has_sound and eyes == "closed"}
        items.append(rest.model_copy(update=timing))
    long, short = tones_song(lengths.n_long_tones), tones_song(2)
    text = f"{'Beeps play' if has_sound else 'The recording goes on'}. Leave the computer and the headset alone."
    for song in [long, *[short] * (lengths.n_trials - len(items) - 1)]:
        trial = Item(block="tones", stimulus="tones", file=song.path.name, duration_s=song.duration_s, text=text)
        items.append(trial if has_sound else trial.model_copy(update={"kind": "rest", "file": ""}))
    return Plan(protocol="acceptance test", seed=0, music_folder=str(long.path.parent), items=tuple(items))
