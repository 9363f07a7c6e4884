"""From a stimulus and a block's steps to the items of one trial."""

import random
import re
from dataclasses import dataclass, field

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.tables import parse_number
from eeglab_desktop.core.text import folded
from eeglab_desktop.experiment.music_folder import MusicFolder
from eeglab_desktop.experiment.plan import Item
from eeglab_desktop.experiment.song_events import EventsOf, events_in_excerpt
from eeglab_desktop.experiment.step_spec import StepSpec
from eeglab_desktop.experiment.stimuli import Stimulus
from eeglab_desktop.experiment.timeline import LONGEST_MIX_S, Screen, Sound, TimedEvent, Timeline
from eeglab_desktop.study.journal import Answer

_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}]*)\}")
_CLICK_HZ, _CLICK_S = 1500.0, 0.03


@dataclass(frozen=True)
class TrialPart:
    """The steps up to a question. Only an analysed part has the stimulus's labels, so models pass the others over."""

    item: Item
    is_analysed: bool = True


def stimulus_alone(stimulus: Stimulus, heard: Timeline, music: MusicFolder) -> Item:
    """The item of a block without steps. `heard` is the stimulus as a timeline, which a plain song does not need."""
    if not stimulus.song and not stimulus.sequence:
        raise UserError(f"{stimulus.row} has no file to play. Fill it in, or delete the row.")
    duration_s = heard.span_s[1]
    screens = (*_screen(stimulus, stimulus.text, stimulus.picture, duration_s, music, is_sound=True), *heard.screens)
    is_plain = stimulus.song and not screens and not heard.events
    return Item(
        stimulus=stimulus.name,
        file=music.inside(stimulus.song.path) if stimulus.song else "",
        start_s=stimulus.start_s,
        duration_s=duration_s,
        labels=stimulus.labels,
        code=stimulus.code,
        onset_code=stimulus.onset_code,
        timeline=None if is_plain else heard.model_copy(update={"screens": screens}),
    )


def _screen(
    stimulus: Stimulus, text: str, picture: str, duration_s: float, music: MusicFolder, is_sound: bool
) -> tuple[Screen, ...]:
    video = music.inside(stimulus.song.path) if is_sound and stimulus.video and stimulus.song else ""
    if video and picture:
        raise UserError(f"{stimulus.row or stimulus.name} would show a picture over its video. Remove the picture.")
    start_s = stimulus.start_s if video else 0.0
    screen = Screen(at_s=0, duration_s=duration_s, text=text, picture=picture, video=video, video_start_s=start_s)
    return (screen,) if text or picture or video else ()


@dataclass
class _Part:
    """One item's timeline as it grows. `starts_s` has the start of each of `steps`, and lastly the end."""

    steps: list[StepSpec] = field(default_factory=list)
    starts_s: list[float] = field(default_factory=lambda: [0.0])
    sounds: list[Sound] = field(default_factory=list)
    events: list[TimedEvent] = field(default_factory=list)
    screens: list[Screen] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)

    def add(self, step: StepSpec, content: Timeline) -> None:
        start_s, duration_s = self.starts_s[-1], content.span_s[1]
        name = step.name or step.kind
        marker = TimedEvent(at_s=0, kind="step", name=name, duration_s=duration_s, labels=step.labels, code=step.code)

        def later(entry: Sound | TimedEvent | Screen) -> dict[str, float]:
            return {"at_s": round(start_s + entry.at_s, 9)}

        self.sounds += [sound.model_copy(update=later(sound)) for sound in content.sounds]
        self.events += [event.model_copy(update=later(event)) for event in (marker, *content.events)]
        self.screens += [screen.model_copy(update=later(screen)) for screen in content.screens]
        self.steps.append(step)
        self.starts_s.append(round(start_s + duration_s, 9))


class TrialLayout:
    """Lays out one trial. `heard` is the stimulus as a timeline, and `place` names the block in messages."""

    def __init__(
        self,
        stimulus: Stimulus,
        heard: Timeline,
        music: MusicFolder,
        rng: random.Random,
        place: str,
        events_of: EventsOf,
    ) -> None:
        self._events_of = events_of
        self._stimulus, self._heard, self._music, self._rng, self._place = stimulus, heard, music, rng, place
        values = {folded(name): v if isinstance(v, str) else f"{v:.10g}" for name, v in stimulus.labels.items()}
        own = {"name": stimulus.name, "stimulus": stimulus.name, "text": stimulus.text, "picture": stimulus.picture}
        self._values = {**own, **values, **stimulus.typed}

    def parts(self, steps: list[StepSpec]) -> list[TrialPart]:
        """An item for each stretch of steps that a question, or the trial's end, closes."""
        parts = [_Part()]
        for number, step in enumerate(self._with_own_screen(steps), 1):
            if step.kind == "question":
                parts[-1].questions += step.questions
                continue
            if parts[-1].questions:
                parts.append(_Part())
            parts[-1].add(step, self._content(step, f"{self._place}, step {number}"))
        if (longest_s := max(part.starts_s[-1] for part in parts)) > LONGEST_MIX_S:
            raise UserError(
                f"{self._place}: the steps of {self._stimulus.name} last {longest_s / 60:.0f} minutes, and "
                f"{LONGEST_MIX_S // 60} is the most. Shorten them, or give that stimulus a block without steps."
            )
        chosen = [step for step in steps if step.analyse] or [step for step in steps if step.kind == "sound"]
        return [self._finished(part, any(step.analyse for step in steps), bool(chosen)) for part in parts]

    def _with_own_screen(self, steps: list[StepSpec]) -> list[StepSpec]:
        """A table's text and picture go with the sound, unless a step asks for them."""
        for key in ("text", "picture"):
            asked = {folded(name) for step in steps for name in _PLACEHOLDER.findall(getattr(step, key))}
            if getattr(self._stimulus, key) and key not in asked:
                free = [step.kind == "sound" and not getattr(step, key) for step in steps]
                if not any(free):
                    raise UserError(f"{self._place}: no step shows the table's {key}. Give one the {key} {{{key}}}.")
                shown = {key: f"{{{key}}}"}
                steps = [s.model_copy(update=shown) if is_free else s for s, is_free in zip(steps, free, strict=True)]
        return steps

    def _filled(self, template: str, place: str) -> str:
        def value(match: re.Match[str]) -> str:
            if match[1] is None:
                return match[0][0]
            if folded(match[1]) not in self._values:
                raise UserError(
                    f"{place}: {match[0]} is not a label of {self._stimulus.row or self._stimulus.name}, which has: "
                    f"{', '.join(name for name, text in self._values.items() if text)}. Correct it, or add the label."
                )
            return self._values[folded(match[1])]

        return _PLACEHOLDER.sub(value, template)

    def _content(self, step: StepSpec, place: str) -> Timeline:
        """The step by itself, from 0 to the end of its span."""
        if step.kind == "sound":
            if not self._stimulus.song and not self._stimulus.sequence:
                raise UserError(f"{place}: {self._stimulus.row} has no file to play. Fill it in, or delete the row.")
            content = self._heard
        elif step.kind == "count-in":
            content = self._count_in(step, place)
        else:
            content = self._cue_or_silence(step, place)
        text, picture = self._filled(step.text, place), self._music.picture(self._filled(step.picture, place), place)
        screen = _screen(self._stimulus, text, picture, content.span_s[1], self._music, step.kind == "sound")
        return content.model_copy(update={"screens": (*screen, *content.screens)})

    def _count_in(self, step: StepSpec, place: str) -> Timeline:
        bpm = step.bpm or parse_number(self._values.get("bpm", ""))
        if not bpm or not 20 <= bpm <= 600:
            raise UserError(
                f"{place}: {self._stimulus.row or self._stimulus.name} has no label bpm from 20 to 600. "
                "Add that, or give the step its own bpm."
            )
        *beats_s, end_s = (round(beat * 60 / bpm, 9) for beat in range(step.beats + 1))
        return Timeline(
            span_s=(0, end_s),
            sounds=tuple(Sound(at_s=at_s, duration_s=_CLICK_S, hz=(_CLICK_HZ,)) for at_s in beats_s),
            events=tuple(TimedEvent(at_s=at_s, kind="sound", name="click", duration_s=_CLICK_S) for at_s in beats_s),
        )

    def _cue_or_silence(self, step: StepSpec, place: str) -> Timeline:
        duration_s = round(self._rng.uniform(*step.seconds), 6) if step.seconds else 0.0
        if not step.file:
            if not (duration_s := duration_s or self._heard.span_s[1]):
                raise UserError(f"{place}: {self._stimulus.row} has no length. Give the step or the row its seconds.")
            return Timeline(span_s=(0, duration_s))
        song = self._music.song(self._filled(step.file, place), place)
        duration_s = duration_s or song.duration_s
        sound = Sound(at_s=0, duration_s=min(duration_s, song.duration_s), file=self._music.inside(song.path))
        events = events_in_excerpt(self._events_of(song), 0.0, sound.duration_s)
        return Timeline(span_s=(0, duration_s), sounds=(sound,), events=events)

    def _finished(self, part: _Part, any_is_marked: bool, any_is_chosen: bool) -> TrialPart:
        stimulus, end_s = self._stimulus, part.starts_s[-1]
        marked = [index for index, step in enumerate(part.steps) if step.analyse]
        chosen = marked or [index for index, step in enumerate(part.steps) if step.kind == "sound"]
        is_analysed = bool(marked if any_is_marked else chosen or not any_is_chosen)
        span_s, events = (0.0, end_s), part.events
        labels: dict[str, Answer] = stimulus.labels if is_analysed else {}
        song = None
        if chosen:
            step, span_s = part.steps[chosen[0]], (part.starts_s[chosen[0]], part.starts_s[chosen[0] + 1])
            song = stimulus.song if step.kind == "sound" else None
            labels = {**labels, **step.labels} if is_analysed else {}
        if not is_analysed:
            events = [event.model_copy(update={"labels": {**stimulus.labels, **event.labels}}) for event in events]
        timeline = Timeline(span_s=span_s, sounds=tuple(part.sounds), events=tuple(events), screens=tuple(part.screens))
        item = Item(
            stimulus=stimulus.name,
            file=self._music.inside(song.path) if song else "",
            start_s=stimulus.start_s if song else 0.0,
            duration_s=end_s,
            labels=labels,
            code=stimulus.code,
            onset_code=stimulus.onset_code if any(sound.is_stimulus for sound in part.sounds) else None,
            questions=tuple(dict.fromkeys(part.questions)),
            timeline=timeline,
        )
        return TrialPart(item, is_analysed)
