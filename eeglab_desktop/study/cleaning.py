"""What a study stores about cleaning: its recipe, and where the user overruled it for a participant."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Annotated, Literal, TypeVar

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import parse_versioned, refuse_links, write_json
from eeglab_desktop.study.study import Study

RECIPE_FORMAT, OVERRULES_FORMAT = 1, 1
RECIPE_FILE, OVERRULES_FILE = "cleaning.json", "overrules.json"
HIGHEST_HZ = 10_000.0

Mains = Literal["auto", "50", "60", "off"]
Reference = Literal["recorded", "average", "mastoids"]
Finite = Annotated[float, Field(allow_inf_nan=False, strict=True, ge=-1e15, le=1e15)]
Flag = Annotated[bool, Field(strict=True)]


@dataclass(frozen=True)
class Recipe:
    """How a study is cleaned. A band edge of zero leaves that side unfiltered.

    With `reject_uv` at zero, the limit for rejecting a stretch comes from each electrode's own usual size.
    """

    __pydantic_config__ = ConfigDict(extra="forbid")  # a misspelt setting must not pass for the default

    low_hz: Finite = 0.1
    high_hz: Finite = 0.0
    mains: Mains = "auto"
    find_bad_electrodes: Flag = True
    reference: Reference = "recorded"
    remove_eyes: Flag = True
    reject: Flag = True
    reject_uv: Finite = 0.0

    def __post_init__(self) -> None:
        if self.low_hz and not 0.05 <= self.low_hz <= 30:
            raise UserError(f"The band's lower edge cannot be {self.low_hz:g} Hz. Choose 0.05 to 30, or 0 for none.")
        if self.high_hz and not max(self.low_hz + 1, 4) <= self.high_hz <= HIGHEST_HZ:
            allowed = f"{max(self.low_hz + 1, 4):g} to {HIGHEST_HZ:g}"
            raise UserError(f"The band's upper edge cannot be {self.high_hz:g} Hz. Choose {allowed}, or 0 for none.")
        if self.reject_uv and not 10 <= self.reject_uv <= 10_000:
            advice = "Choose 10 to 10000 µV, or 0 to have it found."
            raise UserError(f"The limit for rejecting a stretch cannot be {self.reject_uv:g} µV. {advice}")


@dataclass(frozen=True)
class ElectrodeRule:
    """The user's word on one electrode in one session."""

    session: str
    name: str
    is_bad: Flag


@dataclass(frozen=True)
class ComponentRule:
    """The user's word on one component. It is known by its map, since a new fit may give it another number."""

    session: str
    weights: dict[str, Finite]
    is_removed: Flag


@dataclass(frozen=True)
class StretchRule:
    """The user's word on a stretch of one part, in seconds on that part's clock."""

    session: str
    part: Annotated[int, Field(strict=True)]
    start: Finite
    end: Finite
    is_rejected: Flag

    def __post_init__(self) -> None:
        if not self.start < self.end:
            raise UserError("A stretch must end after it begins.")


@dataclass(frozen=True)
class Overrules:
    """Where the user decided otherwise than the recipe. Where two rules meet, the later one counts.

    In each `with_` method, None in place of the decision takes the rule back.
    """

    __pydantic_config__ = ConfigDict(extra="forbid")

    electrodes: tuple[ElectrodeRule, ...] = ()
    components: tuple[ComponentRule, ...] = ()
    stretches: tuple[StretchRule, ...] = ()

    def with_electrode(self, session: str, name: str, is_bad: bool | None) -> "Overrules":
        """Call an electrode bad or good."""
        others = tuple(rule for rule in self.electrodes if (rule.session, rule.name) != (session, name))
        return replace(self, electrodes=others if is_bad is None else (*others, ElectrodeRule(session, name, is_bad)))

    def with_component(self, session: str, weights: dict[str, float], is_removed: bool | None) -> "Overrules":
        """Remove or keep the component that has this map."""
        others = tuple(
            rule
            for rule in self.components
            if rule.session != session or map_likeness(rule.weights, weights) < SAME_MAP
        )
        new = () if is_removed is None else (ComponentRule(session, dict(weights), is_removed),)
        return replace(self, components=others + new)

    def with_stretch(self, session: str, part: int, start: float, end: float, is_rejected: bool | None) -> "Overrules":
        """Reject or keep a stretch. Earlier rules that lie within it go."""
        others = tuple(
            rule
            for rule in self.stretches
            if (rule.session, rule.part) != (session, part) or rule.start < start or rule.end > end
        )
        new = () if is_rejected is None else (StretchRule(session, part, start, end, is_rejected),)
        return replace(self, stretches=others + new)


SAME_MAP = 0.98


def map_likeness(first: dict[str, float], second: dict[str, float]) -> float:
    """From 0 to 1: the cosine between two maps on the electrodes that they share, whatever their signs."""
    pairs = [(weight, second[name]) for name, weight in first.items() if name in second]
    if 2 * len(pairs) <= max(len(first), len(second)):
        return 0.0
    sizes = sum(a * a for a, _ in pairs) * sum(b * b for _, b in pairs)
    return float(abs(sum(a * b for a, b in pairs)) / sizes**0.5) if sizes else 0.0


def load_recipe(study: Study) -> Recipe:
    """The study's recipe, or the default one."""
    return _load(study.folder / RECIPE_FILE, Recipe, RECIPE_FORMAT)


def save_recipe(study: Study, recipe: Recipe) -> None:
    """Make this the study's recipe."""
    write_json(study.folder / RECIPE_FILE, {"format": RECIPE_FORMAT} | asdict(recipe))


def load_overrules(study: Study, participant: str) -> Overrules:
    """What the user decided for this participant."""
    return _load(study.participant_folder(participant) / OVERRULES_FILE, Overrules, OVERRULES_FORMAT)


def save_overrules(study: Study, participant: str, overrules: Overrules) -> None:
    """Keep these in the participant's folder, so that they go with a withdrawal."""
    refuse_links(folder := study.participant_folder(participant))
    write_json(folder / OVERRULES_FILE, {"format": OVERRULES_FORMAT} | asdict(overrules))


Stored = TypeVar("Stored", Recipe, Overrules)


def _load(path: Path, kind: type[Stored], newest: int) -> Stored:
    if not path.exists():
        return kind()
    advice = "Correct the file, or delete it to go back to the defaults."
    if not path.is_file():
        raise UserError(f"{path} is not a file. Move it away.")
    content = parse_versioned(path.read_bytes(), newest, path)
    del content["format"]
    try:
        return TypeAdapter(kind).validate_python(content)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))[:80]
        raise UserError(f"{path} cannot be used: '{where}' is wrong ({first['msg']}). {advice}") from error
    except UserError as error:
        raise UserError(f"{path} cannot be used. {error} {advice}") from error
