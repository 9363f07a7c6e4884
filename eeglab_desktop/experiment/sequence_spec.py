"""What a protocol may say about a sequence of tones or short files."""

import itertools
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from eeglab_desktop.experiment.section import Count, Seconds, SecondsRange, Section, TriggerCode, Word, file_of
from eeglab_desktop.experiment.timeline import LONGEST_MIX_S
from eeglab_desktop.study.journal import Answer

REST, DRAWN = "-", "?"
_SHORTEST_INTERVAL_S, _ROUNDED_PERCENT = 0.005, 0.5


def _as_list(value: object) -> object:
    return [value] if isinstance(value, int | float | str) else value


class SoundSpec(Section):
    """One kind of sound in a sequence: a tone, a chord or a file. With neither `hz` nor `file`, it is silent."""

    name: str = Field(min_length=1, title="Name", description="What its markers are called.")
    hz: Annotated[list[Annotated[float, Field(ge=20, le=20_000)]], BeforeValidator(_as_list)] = Field(
        default=[], max_length=12, title="Pitch, Hz", description="One number makes a tone, and several a chord."
    )
    file: str = Field(
        default="", title="File", description="A short sound, in place of a tone.", json_schema_extra=file_of("sound")
    )
    seconds: Seconds | None = Field(
        default=None, title="Length, s", description="Empty gives a tone 0.1 s, and a file its own length."
    )
    gain_db: Annotated[float, Field(ge=-80, le=12)] = Field(
        default=0, title="Level, dB", description="Louder or softer than the others."
    )
    picture: str = Field(
        default="", title="Picture", description="Shown while it lasts.", json_schema_extra=file_of("picture")
    )
    percent: Annotated[float, Field(gt=0, le=100)] | None = Field(
        default=None, title="Share, %", description="Sounds without a share divide the rest equally."
    )
    apart: Annotated[int, Field(ge=0, le=100)] = Field(
        default=0,
        title="Apart",
        description="The fewest ordinary sounds before it. 1 means never two in a row.",
    )
    labels: dict[str, Answer] = Field(default={}, title="Labels", description="Labels of its markers.")
    code: TriggerCode | None = Field(default=None, title="Trigger code", description="Sent as the sound begins.")

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if self.hz and self.file:
            raise ValueError("it has both hz and a file. Keep one")
        if self.seconds is not None and not 0 < self.seconds <= 60:
            raise ValueError("seconds must be above 0 and at most 60. Correct it, or remove it")
        if self.name in (REST, DRAWN):
            raise ValueError(f"'{self.name}' has its own meaning in a pattern. Choose another name")
        return self


class SequenceSpec(Section):
    """Sounds at exact or jittered intervals, which make one stimulus. It is drawn anew for each trial."""

    name: str = Field(min_length=1, title="Name", description="By which a block's stimuli name it.")
    count: Count = Field(title="Count", description="How many sounds there are in all, a pattern's rests too.")
    interval_s: SecondsRange = Field(
        title="Interval, s", description="From one sound's start to the next: one number, or a range to draw from."
    )
    pattern: list[str] = Field(
        default=[],
        max_length=1000,
        title="Pattern",
        description="Names of sounds, played in turn. A dash is a rest, and ? is drawn from the other sounds.",
    )
    lead_in: Annotated[int, Field(ge=0, le=5000)] = Field(
        default=0, title="Lead-in", description="How many ordinary sounds come first."
    )
    side: Annotated[Literal["both", "left", "right"], Word] = Field(
        default="both", title="Side", description="The ear that hears it."
    )
    sounds: list[SoundSpec] = Field(min_length=1, max_length=100)

    def places(self) -> list[str]:
        """For each place, a sound's name, REST or DRAWN."""
        return list(itertools.islice(itertools.cycle(self.pattern or [DRAWN]), self.count))

    def drawn_sounds(self) -> list[SoundSpec]:
        """The sounds that are shuffled, since the pattern does not name them."""
        return [sound for sound in self.sounds if sound.name not in self.pattern]

    def shares(self) -> dict[str, float]:
        """Each shuffled sound's percentage of the drawn places."""
        sounds = self.drawn_sounds()
        rest, n_without = 100 - sum(s.percent or 0 for s in sounds), sum(s.percent is None for s in sounds)
        return {sound.name: sound.percent or rest / n_without for sound in sounds}

    def counts(self) -> dict[str, int]:
        """How often each shuffled sound comes. Places that rounding leaves over go to the largest remainders."""
        n_places, shares = self.places().count(DRAWN), self.shares()
        exact = {name: round(n_places * share / sum(shares.values()), 9) for name, share in shares.items()}
        counts = {name: int(number) for name, number in exact.items()}
        for name in sorted(exact, key=lambda name: counts[name] - exact[name])[: n_places - sum(counts.values())]:
            counts[name] += 1
        return counts

    def ordinary(self) -> set[str]:
        """What `apart` and `lead_in` count: the sounds with neither a share nor `apart`, or else the commonest."""
        free = [sound for sound in self.drawn_sounds() if not sound.apart]
        most = max((sound.percent or 0 for sound in free), default=0)
        return {s.name for s in free if s.percent is None} or {s.name for s in free if s.percent == most}

    def spare_if_first(self, name: str) -> int:
        """How many ordinary sounds no rule needs, if this is the first rare one. Below zero, the rules cannot hold."""
        counts, apart = self.counts(), {sound.name: sound.apart for sound in self.sounds}
        needed = sum(count * apart[each] for each, count in counts.items()) + max(0, self.lead_in - apart[name])
        return sum(counts[each] for each in self.ordinary()) - needed

    @model_validator(mode="after")
    def _can_be_drawn(self) -> Self:
        low, high = self.interval_s
        if not _SHORTEST_INTERVAL_S <= low <= high:
            raise ValueError(f"interval_s must be {_SHORTEST_INTERVAL_S} or more, with the shorter time first")
        if self.count * (low + high) / 2 > LONGEST_MIX_S:
            raise ValueError(
                f"it lasts {self.count * (low + high) / 120:.0f} minutes, and {LONGEST_MIX_S // 60} is the most. "
                "Give interval_s in seconds, or lower the count and give the block repeats"
            )
        self._check_pattern()
        if self.drawn_sounds():
            self._check_shares()
        return self

    def _check_pattern(self) -> None:
        names = [sound.name for sound in self.sounds]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise ValueError(f"two sounds are called '{twice}'. Rename one")
        if unknown := [name for name in self.pattern if name not in (*names, REST, DRAWN)]:
            raise ValueError(
                f"its pattern has '{unknown[0]}', but the sounds are: {', '.join(names)}. Correct the name"
            )
        if len(self.pattern) > self.count:
            raise ValueError(f"its pattern has {len(self.pattern)} places, but its count is {self.count}. Raise that")
        if fixed := [s.name for s in self.sounds if s.name in self.pattern and (s.percent or s.apart)]:
            raise ValueError(f"the pattern says when '{fixed[0]}' comes. Remove its percent and apart")
        drawn = self.drawn_sounds()
        if drawn and DRAWN not in self.places():
            raise ValueError(f"its pattern never plays '{drawn[0].name}'. Add that name or a ?, or remove the sound")
        if not drawn and (DRAWN in self.pattern or self.lead_in):
            raise ValueError("its pattern names every sound, which leaves none for a ? or a lead_in. Remove that")

    def _check_shares(self) -> None:
        sounds = self.drawn_sounds()
        stated = sum(sound.percent or 0 for sound in sounds)
        if all(sound.percent for sound in sounds):
            if abs(stated - 100) > _ROUNDED_PERCENT:
                raise ValueError(f"its shares add up to {stated:g} %. Make them 100, or remove the commonest's percent")
        elif stated >= 100:
            raise ValueError(
                f"its shares add up to {stated:g} %, which leaves nothing for the other sounds. Lower them"
            )
        counts, ordinary = self.counts(), self.ordinary()
        if never := [name for name, count in counts.items() if not count]:
            raise ValueError(f"'{never[0]}' would never be played. Raise the count, or that sound's percent")
        spare = max(self.spare_if_first(name) for name in counts.keys() - ordinary or counts)
        if spare < 0:
            n_ordinary = sum(counts[name] for name in ordinary)
            raise ValueError(
                f"apart and lead_in need {n_ordinary - spare} ordinary sounds, but there are {n_ordinary}. "
                "Raise the count, or lower them or the rare sounds' percent"
            )
