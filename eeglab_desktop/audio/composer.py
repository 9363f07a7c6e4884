"""Music for the demo: short pieces in six styles, whose onsets are known because we wrote the notes."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eeglab_desktop.audio.instruments import RATE_HZ, note
from eeglab_desktop.audio.library import annotation_path
from eeglab_desktop.core.files import write_atomically
from eeglab_desktop.core.stream import Array

_MAJOR, _MINOR, _DORIAN = (0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 2, 3, 5, 7, 9, 10)
_PROGRESSIONS = ((0, 4, 5, 3), (0, 5, 3, 4), (0, 3, 0, 4), (0, 2, 3, 4), (0, 5, 2, 4), (0, 3, 5, 4))
_FUSED_S = 0.03  # notes closer than this are heard as one onset
_ENDING_S = 2.0


@dataclass(frozen=True)
class _Line:
    """An accompanying part. `steps` has a character for each step of the bar: a dot rests, a digit plays that note
    of the chord (3 is the root again, an octave up), `c` the whole chord and `s` the chord's third to seventh."""

    instrument: str
    steps: str
    octave: int
    beats_held: float
    level: float


@dataclass(frozen=True)
class _Style:
    tempo_bpm: int
    beats: int
    scale: tuple[int, ...]
    lead: str
    busyness: float
    reverb: float
    lines: tuple[_Line, ...]
    swing: float = 0.0


def _drum(instrument: str, steps: str, level: float) -> _Line:
    return _Line(instrument, steps, 0, 0.5, level)


# fmt: off
STYLES = {
    "Ballad": _Style(72, 4, _MAJOR, "piano", 0.35, 0.3, (
        _Line("piano", "02343212", -1, 1.5, 0.4), _Line("piano", "0.......", -2, 4, 0.5))),
    "Dance": _Style(124, 4, _MINOR, "synth", 0.6, 0.12, (
        _drum("kick", "0.0.0.0.", 1.1), _drum("hat", ".0.0.0.0", 0.3), _drum("snare", "..0...0.", 0.35),
        _Line("bass", ".0.0.0.3", -2, 0.4, 0.7), _Line("pad", "c.......", -1, 4, 0.2))),
    "Swing": _Style(132, 4, _DORIAN, "electric piano", 0.55, 0.15, (
        _Line("bass", "0.1.2.1.", -2, 0.9, 0.8), _Line("piano", "s..s....", -1, 0.7, 0.25),
        _drum("hat", "0.000.00", 0.16)), swing=1 / 6),
    "Ambient": _Style(56, 4, _MAJOR, "bell", 0.12, 0.6, (
        _Line("pad", "c.......", -1, 4.6, 0.35), _Line("bell", "0...2...", -1, 2, 0.3))),
    "Waltz": _Style(138, 3, _MAJOR, "flute", 0.3, 0.2, (
        _Line("guitar", "0.....", -2, 2, 0.9), _Line("guitar", "..c.c.", -1, 0.8, 0.3))),
    "Arcade": _Style(150, 4, _MINOR, "square", 0.7, 0.04, (
        _Line("square", "01210121", -1, 0.3, 0.25), _Line("bass", "0.030.03", -2, 0.4, 0.7),
        _drum("kick", "0...00..", 0.7), _drum("snare", "..0...0.", 0.3))),
}
# fmt: on


@dataclass(frozen=True)
class _Note:
    beat: float
    instrument: str
    degree: int
    beats_held: float
    level: float


def _accompaniment(style: _Style, root: int, first_beat: int) -> Iterator[_Note]:
    for line in style.lines:
        for step, symbol in enumerate(line.steps):
            tones = {".": (), "c": (0, 1, 2), "s": (1, 2, -1)}.get(symbol)
            for tone in (int(symbol),) if tones is None else tones:
                above_root = 6 if tone < 0 else 7 * (tone // 3) + 2 * (tone % 3)
                degree = 7 * line.octave + root + above_root
                yield _Note(first_beat + step / 2, line.instrument, degree, line.beats_held, line.level)


def _phrase(style: _Style, chords: tuple[int, ...], rng: np.random.Generator) -> list[_Note]:
    """Four bars of tune: one rhythm, chord notes on the beats and steps between them, and a long note to close."""
    n_steps = 2 * style.beats
    rhythm = [0, *(s for s in range(1, n_steps) if rng.random() < style.busyness * (0.8 if s % 2 else 1.5))]
    tune, degree = [], 7
    for bar, root in enumerate(chords):
        steps = rhythm[: (len(rhythm) + 2) // 3] if bar == len(chords) - 1 else rhythm
        for step, following in zip(steps, [*steps[1:], n_steps], strict=True):
            if step % 2:
                degree += int(rng.choice((-1, 1)))
            else:
                aim = degree + rng.normal(0.3 * (7 - degree), 1.8)
                in_chord = np.array([d for d in range(3, 13) if (d - root) % 7 in (0, 2, 4)])
                degree = int(in_chord[np.abs(in_chord - aim).argmin()])
            tune.append(_Note(bar * style.beats + step / 2, style.lead, degree, (following - step) / 2, 0.6))
    return tune


def _score(style: _Style, n_bars: int, rng: np.random.Generator) -> Iterator[_Note]:
    """Verses and a bridge in the form AABA, then the home chord."""
    sections: list[tuple[int, ...]] = [
        _PROGRESSIONS[index] for index in rng.choice(len(_PROGRESSIONS), 2, replace=False)
    ]
    if style.scale is _DORIAN:  # its sixth chord is diminished
        sections = [tuple(1 if root == 5 else root for root in chords) for chords in sections]
    tunes = [_phrase(style, chords, rng) for chords in sections]
    for bar in range(n_bars):
        section = int(bar // 4 % 4 == 2)
        yield from _accompaniment(style, sections[section][bar % 4], bar * style.beats)
        for tone in tunes[section]:
            if tone.beat // style.beats == bar % 4:
                yield replace(tone, beat=tone.beat + (bar - bar % 4) * style.beats)
    for degree in (-7, -3, 2, 7):
        yield _Note(n_bars * style.beats, style.lead, degree, 1.5 * style.tempo_bpm / 60, 0.35)


def bars_and_beat(style_name: str, duration_s: float) -> tuple[int, float]:
    """How many bars a piece has, and the seconds of a beat: the style's tempo, bent so that whole bars fill it."""
    style = STYLES[style_name]
    n_bars = max(1, round((duration_s - _ENDING_S) * style.tempo_bpm / 60 / style.beats))
    return n_bars, max(duration_s - _ENDING_S, duration_s / 2) / (n_bars * style.beats)


def compose(style_name: str, seed: int, duration_s: float) -> tuple[Array, Array]:
    """A piece as mono samples at RATE_HZ, and its onsets in seconds."""
    from scipy.signal import oaconvolve

    style, rng = STYLES[style_name], np.random.default_rng(seed)
    n_bars, beat_s = bars_and_beat(style_name, duration_s)
    key = int(rng.integers(55, 63))
    mix = np.zeros(round(duration_s * RATE_HZ), np.float32)
    starts = []
    for tone in _score(style, n_bars, rng):
        start = round((tone.beat + style.swing * (tone.beat % 1 > 0)) * beat_s * RATE_HZ)
        pitch = key + 12 * (tone.degree // 7) + style.scale[tone.degree % 7]
        sound = note(tone.instrument, pitch, round(tone.beats_held * beat_s, 2))[: len(mix) - start]
        mix[start : start + len(sound)] += tone.level * rng.uniform(0.85, 1.0) * sound
        if tone.instrument != "pad":  # it swells in, with no onset to hear
            starts.append(start / RATE_HZ)
    echo = (rng.standard_normal(RATE_HZ) * np.exp(-6 * np.arange(RATE_HZ) / RATE_HZ)).astype(np.float32)
    mix += style.reverb * oaconvolve(mix, echo / np.linalg.norm(echo))[: len(mix)]
    mix *= np.minimum(1, np.arange(len(mix), 0, -1) / (0.5 * RATE_HZ))
    mix *= min(0.1 / mix.std(), 0.9 / np.abs(mix).max())
    onsets = np.unique(starts)
    return mix, onsets[np.diff(onsets, prepend=-1) > _FUSED_S]


def song_file(folder: Path, number: int) -> tuple[Path, str]:
    """The path and the style of the song with this number."""
    style = list(STYLES)[number % len(STYLES)]
    return folder / f"{number + 1:02d} {style}.wav", style


def write_songs(folder: Path, numbers: range, duration_s: float) -> dict[Path, str]:
    """Songs with these numbers, the styles in turn, each with its onsets beside it. Those that exist are kept.

    Returns each file's style.
    """
    styles = {}
    for number in numbers:
        path, style = song_file(folder, number)
        if not path.exists():
            write_annotated(path, *compose(style, number, duration_s))
        styles[path] = style
    return styles


def write_annotated(path: Path, samples: Array, onsets_s: Array) -> None:
    """Write mono samples as a WAV file, and their onsets in seconds to a text file beside it."""
    import soundfile

    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(annotation_path(path), "".join(f"{onset:.5f}\n" for onset in onsets_s).encode())
    soundfile.write(content := io.BytesIO(), samples, RATE_HZ, format="WAV")
    write_atomically(path, content.getvalue())
