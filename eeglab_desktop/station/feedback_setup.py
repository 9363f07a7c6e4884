"""Getting a plan's feedback ready: its models, its electrodes and its second sounds."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from eeglab_desktop.audio.crossfade import SecondSound
from eeglab_desktop.audio.library import FADE_S, Clip, Song, decode
from eeglab_desktop.calibration.model import Model, read_result
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import file_hash
from eeglab_desktop.core.stream import Array, StreamInfo
from eeglab_desktop.experiment.feedback_planning import too_short
from eeglab_desktop.experiment.feedback_spec import FeedbackSpec
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.live.feedback_meters import band_columns
from eeglab_desktop.live.suitability import model_warnings
from eeglab_desktop.study.journal import Event
from eeglab_desktop.study.study import Study

_CEILING = 0.99
_NOISE_HZ = (100.0, 8000.0)
_NOISE_LOOP_S = 10


@dataclass(frozen=True)
class FeedbackSetup:
    """The feedback that a plan uses. `models` and their `files` are by the feedback's name."""

    specs: tuple[FeedbackSpec, ...]
    models: dict[str, Model] = field(default_factory=dict)
    files: dict[str, Path] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def prepare_feedback(
    plan: Plan, study: Study, participant: str, info: StreamInfo, events: Sequence[Event] = ()
) -> FeedbackSetup:
    """Find the models and electrodes, or say which is missing. A resumed session's `events` name its models."""
    used = [item.feedback for item in plan.items if item.feedback]
    setup = FeedbackSetup(tuple(spec for spec in plan.feedback if any(each.name == spec.name for each in used)))
    for spec in setup.specs:
        if spec.kind != "model":
            band_columns(spec, info)
            continue
        setup.files[spec.name] = _model_file(spec, study.models(participant), participant, events)
        setup.models[spec.name] = model = Model.load(setup.files[spec.name])
        model.columns_in(info)
        _check_target(spec, model)
        for rest in {each.baseline for each in used if each.name == spec.name and each.baseline is not None}:
            if problem := too_short(spec, plan.items[rest], model.window_s):
                raise UserError(f"With this model's windows of {model.window_s:g} s, {problem}")
        setup.warnings.extend(
            f"Feedback '{spec.name}': {text}" for text in model_warnings(model.result, participant, info)
        )
    return setup


def _model_file(spec: FeedbackSpec, files: list[Path], participant: str, events: Sequence[Event]) -> Path:
    if began := next((e for e in events if e["event"] == "feedback_model" and e["name"] == spec.name), None):
        if same := next((file for file in files if file_hash(file) == began["sha256"]), None):
            return same
        raise UserError(f"The model that this session began with is missing or has changed. Put {began['file']} back.")
    if newest := next((file for file in files if read_result(file).target == spec.target), None):
        return newest
    raise UserError(
        f"The feedback '{spec.name}' needs a model of '{spec.target}', and {participant} has none. "
        "Record a session with that question, and calibrate it first."
    )


def _check_target(spec: FeedbackSpec, model: Model) -> None:
    classes, what = model.target.classes, f"The model for the feedback '{spec.name}'"
    if model.decodes_onsets:
        raise UserError(f"{what} decodes onsets, which cannot move a bar. Name a rating or a label as its target.")
    if classes and spec.towards not in classes:
        raise UserError(f"{what} tells classes apart. Set towards to one of: {', '.join(classes)}.")
    if spec.towards and not classes:
        raise UserError(f"{what} predicts a number, so it has no class '{spec.towards}'. Remove towards.")


def second_song(plan: Plan, item: Item) -> Song | None:
    """The file that the item is mixed with, for as long as its feedback lasts. It is read from `item.start_s` on."""
    if not (item.feedback and item.feedback.mix_file):
        return None
    return Song(Path(plan.music_folder) / item.feedback.mix_file, item.span_s[1] - item.span_s[0], item.stimulus)


def with_second_sound(clip: Clip, plan: Plan, item: Item, loudness_lufs: float | None) -> Clip:
    """The clip with what its feedback mixes in. Both are turned down if any mix of them would clip."""
    if not (spec := plan.feedback_of(item)) or spec.mix == "none":
        return clip
    first, stop = (round(seconds * clip.rate_hz) for seconds in item.span_s)
    own = clip.samples[first:stop]
    if song := second_song(plan, item):
        other = decode(song, clip.rate_hz, item.start_s, loudness_lufs).samples[: len(own)]
        other = np.pad(other, ((0, len(own) - len(other)), (0, 0)))
    else:
        other = _noise_like(own, clip.rate_hz, np.random.default_rng(abs(plan.seed)))
    if (gain := _CEILING / max(float(np.hypot(own, other).max()), _CEILING)) < 1:
        less_db = round(-20 * float(np.log10(gain)), 2)
        clip = replace(clip, gain_db=clip.gain_db - less_db, lowered_db=clip.lowered_db + less_db)
        clip, other = replace(clip, samples=clip.samples[:] * gain), other * gain
    return replace(clip, second=SecondSound(other, first))


def _noise_like(samples: Array, rate_hz: int, rng: np.random.Generator) -> Array:
    """Pink noise with the shape and the power of (n_frames, 2) samples."""
    hz = np.fft.rfftfreq(n_loop := _NOISE_LOOP_S * rate_hz, 1 / rate_hz)
    amplitudes = ((hz >= _NOISE_HZ[0]) & (hz <= _NOISE_HZ[1])) / np.sqrt(np.maximum(hz, 1))
    loop = np.fft.irfft(amplitudes * np.exp(2j * np.pi * rng.random(len(hz))), n_loop)
    noise = np.resize((loop * np.sqrt(np.mean(samples**2)) / loop.std()).astype(np.float32), len(samples))
    ramp = np.linspace(0, 1, min(len(noise), round(FADE_S * rate_hz)), dtype=np.float32)
    noise[: len(ramp)] *= ramp
    noise[len(noise) - len(ramp) :] *= ramp[::-1]
    return np.broadcast_to(noise[:, None], samples.shape)
