"""Checking the values of options, wherever they come from: the command line, the window or Python."""

import numbers
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from eeglab_desktop.analysis.options import (
    AnswerName,
    Choice,
    Declaration,
    Electrodes,
    FreeText,
    Levels,
    Numbers,
    Option,
    Switch,
    WholeNumber,
    single_options,
)
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.text import folded


def checked_values(declarations: tuple[Declaration, ...], chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Every option's value by its name, in the form that the analysis expects. None stands for the default."""
    options = {option.name: option for option in single_options(declarations)}
    _refuse_unknown(chosen, list(options))
    values = {}
    for name, option in options.items():
        values[name] = value = option.default if chosen.get(name) is None else _checked(option, chosen[name])
        if option.required and value in (None, "", ()):
            raise UserError(f"{_title(option)} is missing. {option.help or ''}".strip())
    return values


def by_name(declarations: tuple[Declaration, ...], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Values by their options' names, from keywords that are spelt as the flags are."""
    names = {option.flag.lstrip("-").replace("-", "_"): option.name for option in single_options(declarations)}
    _refuse_unknown(keywords, list(names))
    return {names[keyword]: value for keyword, value in keywords.items()}


def _refuse_unknown(given: Iterable[str], known: list[str]) -> None:
    if name := next((name for name in given if name not in known), None):
        guess = "".join(f" Did you mean '{close}'?" for close in get_close_matches(name, known, 1))
        raise UserError(f"There is no option called '{name}'.{guess} The options are: {', '.join(known)}.")


def _title(option: Option) -> str:
    return f"'{option.label}' ({option.flag})" if option.label else option.flag


def _checked(option: Option, value: Any) -> Any:
    def refusal(wanted: str) -> UserError:
        return UserError(f"{_title(option)} takes {wanted}, not {value!r}.")

    several = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    match option:
        case Switch() if value not in (True, False):
            raise refusal("True or False")
        case Choice():
            if found := [each.value for each in option.alternatives if value in (each.value, each.word)]:
                return found[0]
            raise refusal(" or ".join(each.word for each in option.alternatives))
        case WholeNumber():
            is_whole = isinstance(value, numbers.Integral)
            if is_whole and option.lowest <= value <= (value if option.highest is None else option.highest):
                return int(value)
            raise refusal(f"a whole number from {option.lowest}" + (f" to {option.highest}" if option.highest else ""))
        case Numbers():
            are_inside = all(
                isinstance(n, numbers.Real) and option.lowest <= float(n) <= option.highest for n in several
            )
            if are_inside and (not several or option.count in (None, len(several))):
                return tuple(map(float, several)) or option.default
            amount = {None: "numbers", 1: "a number"}.get(option.count, f"{option.count} numbers")
            raise refusal(f"{amount} from {option.lowest:g} to {option.highest:g} {option.unit}".strip())
        case Levels():
            levels = tuple(map(str, several))
            if len(set(map(folded, levels))) == len(levels) and (not levels or option.count in (None, len(levels))):
                return levels or option.default
            raise refusal(f"{option.count or ''} different levels".strip())
        case Electrodes():
            return " ".join(map(str, several))
        case FreeText(repeatable=True):
            return tuple(map(str, several))
        case FreeText() | AnswerName() if not isinstance(value, str):
            raise refusal("a text")
    return value
