"""The recipe's settings, as flags of `clean` and as fields in the window."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from eeglab_desktop.analysis.options import Alternative, Choice, Numbers, Option

if TYPE_CHECKING:
    from eeglab_desktop.study.cleaning import Recipe


def _on_or_off(name: str, flag: str, label: str, text: str, on: str, off: str) -> Choice:
    alternatives = (Alternative(True, "on", on), Alternative(False, "off", off))
    return Choice(name, flag, default=True, alternatives=alternatives, label=label, help=text)


def _number(name: str, flag: str, label: str, text: str, default: float, highest: float, unit: str) -> Numbers:
    limits: dict[str, Any] = {"count": 1, "lowest": 0, "highest": highest, "unit": unit}
    return Numbers(name, flag, default=(default,), metavar="NUMBER", label=label, help=text, **limits)


RECIPE_OPTIONS: tuple[Option, ...] = (
    _number("low_hz", "--low-hz", "High-pass", "The band's lower edge; 0 for none.", 0.1, 30, "Hz"),
    _number("high_hz", "--high-hz", "Low-pass", "The band's upper edge; 0 for none.", 0.0, 10_000, "Hz"),
    Choice(
        "mains",
        "--mains",
        default="auto",
        label="Mains",
        help="The mains frequency to filter out; auto finds it.",
        alternatives=(
            Alternative("auto", "auto", "Find it"),
            Alternative("50", "50", "50 Hz"),
            Alternative("60", "60", "60 Hz"),
            Alternative("off", "off", "Leave it in"),
        ),
    ),
    _on_or_off("find_bad_electrodes", "--bad-electrodes", "Bad electrodes", "Find bad electrodes.", "Find", "By hand"),
    Choice(
        "reference",
        "--reference",
        default="recorded",
        label="Reference",
        help="The reference after cleaning.",
        alternatives=(
            Alternative("recorded", "recorded", "As recorded"),
            Alternative("average", "average", "Average"),
            Alternative("mastoids", "mastoids", "Mastoids"),
        ),
    ),
    _on_or_off("remove_eyes", "--ica", "Blinks", "Remove eye components by ICA.", "Remove by ICA", "Leave them in"),
    _on_or_off("reject", "--reject", "Large stretches", "Reject stretches that are too large.", "Reject", "By hand"),
    _number("reject_uv", "--reject-uv", "Reject over", "The largest range in a second; 0 finds it.", 0.0, 10_000, "µV"),
)


def recipe_values(recipe: "Recipe") -> dict[str, Any]:
    """Each option's value in this recipe."""
    stored = asdict(recipe)
    return {o.name: (stored[o.name],) if isinstance(o, Numbers) else stored[o.name] for o in RECIPE_OPTIONS}


def recipe_from(values: Mapping[str, Any]) -> "Recipe":
    """The recipe with these options' values. Those that are left out or empty take their defaults."""
    from eeglab_desktop.study.cleaning import Recipe

    given = [(option, value) for option in RECIPE_OPTIONS if (value := values.get(option.name)) not in (None, (), [])]
    fields: dict[str, Any] = {o.name: float(value[0]) if isinstance(o, Numbers) else value for o, value in given}
    return Recipe(**fields)
