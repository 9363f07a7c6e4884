"""Drawing a sequence: which sound comes in each place, and when."""

import itertools
import math
import random
from collections import Counter

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.experiment.music_folder import MusicFolder
from eeglab_desktop.experiment.sequence_spec import DRAWN, SequenceSpec, SoundSpec
from eeglab_desktop.experiment.song_events import EventsOf, events_in_excerpt
from eeglab_desktop.experiment.timeline import MOST_EVENTS, Screen, Sound, TimedEvent, Timeline

_TONE_S = 0.1


def draw_order(sequence: SequenceSpec, rng: random.Random) -> list[str]:
    """A name for each place. Every order that keeps the shares and the rules is equally likely."""
    drawn = iter(_shuffled(sequence, rng))
    return [next(drawn) if name == DRAWN else name for name in sequence.places()]


def _shuffled(sequence: SequenceSpec, rng: random.Random) -> list[str]:
    """Each rare sound gets the ordinary ones that it needs before it, and the spare ones fall into the gaps."""
    counts, is_ordinary = Counter(sequence.counts()), sequence.ordinary()
    apart = {sound.name: sound.apart for sound in sequence.sounds}
    ordinary = [name for name in counts.elements() if name in is_ordinary]
    rare = [name for name in counts.elements() if name not in is_ordinary]
    rng.shuffle(ordinary)
    if not rare:
        return ordinary
    # The lead-in also serves the first rare sound, so each kind begins a different number of valid orders.
    spare = {name: sequence.spare_if_first(name) for name in dict.fromkeys(rare)}
    n_orders = {name: counts[name] * math.comb(n + len(rare), n) for name, n in spare.items() if n >= 0}
    most = max(n_orders.values())
    (first,) = rng.choices(list(n_orders), [n / most for n in n_orders.values()])
    rare.remove(first)
    rare = [first, *rng.sample(rare, len(rare))]
    slots = [-1, *sorted(rng.sample(range(spare[first] + len(rare)), len(rare)))]
    order, supply = [], iter(ordinary)
    for index, name in enumerate(rare):
        needed = apart[name] if index else max(apart[name], sequence.lead_in)
        order += [*itertools.islice(supply, needed + slots[index + 1] - slots[index] - 1), name]
    return [*order, *supply]


def draw_onsets(sequence: SequenceSpec, rng: random.Random) -> list[float]:
    """The time of each place, and lastly the end. The intervals cover their range evenly, so their mean is exact."""
    (low, high), count = sequence.interval_s, sequence.count
    steps = itertools.accumulate(rng.sample(range(count), count), initial=0)
    return [round(n * low + (high - low) * (total + n / 2) / count, 9) for n, total in enumerate(steps)]


def draw_sequence(
    sequence: SequenceSpec, music: MusicFolder, rng: random.Random, place: str, events_of: EventsOf
) -> Timeline:
    """One hearing of the sequence, whose span is all of it."""
    kinds = {
        spec.name: (spec, *_sound_and_picture(spec, sequence, music, f"{place}, sound {number}"))
        for number, spec in enumerate(sequence.sounds, 1)
    }
    inside = {
        name: events_in_excerpt(events_of(music.song(spec.file, place)), 0.0, sound.duration_s)
        for name, (spec, sound, _) in kinds.items()
        if spec.file
    }
    *onsets_s, end_s = draw_onsets(sequence, rng)
    sounds, events, screens = [], [], []
    for name, at_s in zip(draw_order(sequence, rng), onsets_s, strict=True):
        if name not in kinds:  # a rest
            continue
        spec, sound, picture = kinds[name]
        length_s = sound.duration_s
        end_s = max(end_s, round(at_s + length_s, 9))
        events.append(
            TimedEvent(at_s=at_s, kind="sound", name=name, duration_s=length_s, labels=spec.labels, code=spec.code)
        )
        events += [event.model_copy(update={"at_s": round(at_s + event.at_s, 9)}) for event in inside.get(name, ())]
        if len(events) > MOST_EVENTS:
            raise UserError(f"{place} takes the session past {MOST_EVENTS} events. Lower its count.")
        if sound.file or sound.hz:
            sounds.append(sound.model_copy(update={"at_s": at_s}))
        if picture:
            screens.append(Screen(at_s=at_s, duration_s=length_s, picture=picture))
    events.sort(key=lambda event: event.at_s)  # a file may still sound when the next begins
    return Timeline(span_s=(0.0, end_s), sounds=tuple(sounds), events=tuple(events), screens=tuple(screens))


def _sound_and_picture(spec: SoundSpec, sequence: SequenceSpec, music: MusicFolder, place: str) -> tuple[Sound, str]:
    file, duration_s = "", spec.seconds or _TONE_S
    if spec.file:
        song = music.song(spec.file, place)
        if song.cut_short:
            raise UserError(f"{place}: {spec.file} breaks off early. Put a whole copy in its place.")
        file, duration_s = music.inside(song.path), min(song.duration_s, spec.seconds or song.duration_s)
    sound = Sound(at_s=0, duration_s=duration_s, file=file, hz=tuple(spec.hz), gain_db=spec.gain_db, side=sequence.side)
    return sound, music.picture(spec.picture, place)
