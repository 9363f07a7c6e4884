"""The kinds of option that an analysis can declare.

A declaration only describes. `cli.parameters` makes a flag of it, and `gui.study.option_form` makes a field.
"""

from dataclasses import KW_ONLY, dataclass
from typing import Any


@dataclass(frozen=True)
class Option:
    """One thing that the user may set. `name` is its key among the values that the analysis is made from."""

    name: str
    flag: str
    _: KW_ONLY
    default: Any = None
    help: str | None = None
    label: str = ""  # in the window; an option without one is on the command line only
    required: bool = False
    show_default: bool = False
    advanced: bool = False  # the window keeps it under "More settings"


@dataclass(frozen=True, kw_only=True)
class Switch(Option):
    """True or false. With a `word`, the flag must be followed by it, as in `--across participants`."""

    default: bool = False
    word: str = ""


@dataclass(frozen=True)
class Alternative:
    """One value of a `Choice`, with the word that the command line takes and the label that the window shows."""

    value: Any
    word: str
    label: str


@dataclass(frozen=True, kw_only=True)
class Choice(Option):
    """One of a few fixed values."""

    alternatives: tuple[Alternative, ...]
    show_default: bool = True


@dataclass(frozen=True, kw_only=True)
class WholeNumber(Option):
    """An integer from `lowest` to `highest`, both included."""

    lowest: int
    highest: int | None = None


@dataclass(frozen=True, kw_only=True)
class FreeText(Option):
    """Any text. A `repeatable` flag may be given many times, and its value is a sequence."""

    default: str | tuple[str, ...] = ""
    metavar: str | None = None
    repeatable: bool = False
    lower_case: bool = False
    suggestions: tuple[str, ...] = ()  # the window lists these, and lets the user type anything else


@dataclass(frozen=True, kw_only=True)
class AnswerName(Option):
    """The name of an answer or a label of the trials. The window offers those that the study has."""

    default: str = ""
    default_label: str = ""  # what the window calls giving no name; without it, one must be chosen
    also: tuple[str, ...] = ()  # names that are offered in every study


@dataclass(frozen=True, kw_only=True)
class ConditionName(AnswerName):
    """What conditions come from: an answer, a label of trials or events, `marker`, a button or `group`."""

    prefers_events: bool = False  # whether the window's first choice is of events, rather than of whole trials


@dataclass(frozen=True, kw_only=True)
class Levels(Option):
    """Values of the condition that the option named `of` gives: exactly `count` of them, or else any number."""

    default: tuple[str, ...] = ()
    of: str
    count: int | None = None
    metavar: str | None = None


@dataclass(frozen=True, kw_only=True)
class Numbers(Option):
    """Numbers after one flag: exactly `count` of them, or else any number. The value is a tuple, even of one."""

    default: tuple[float, ...] = ()
    count: int | None = None
    lowest: float
    highest: float
    unit: str = ""
    metavar: str | None = None


@dataclass(frozen=True, kw_only=True)
class Electrodes(FreeText):
    """Electrodes' names, with spaces or commas between them. The window offers those that the study has."""


@dataclass(frozen=True)
class MethodSettings:
    """The options of a calibration that depend on each other and on the answer in the option named `target`.

    On the command line each is a flag. The window shows them together, as the Calibrate tab does.
    """

    target: str
    options: tuple[Option, ...]


Declaration = Option | MethodSettings


def single_options(declarations: tuple[Declaration, ...]) -> list[Option]:
    """The options one by one, with each group opened."""
    options: list[Option] = []
    for declared in declarations:
        options += declared.options if isinstance(declared, MethodSettings) else [declared]
    return options
