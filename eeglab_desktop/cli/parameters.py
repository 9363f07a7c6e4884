"""What commands take: paths, and flags made from the options that an analysis declares."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from eeglab_desktop.analysis.options import Choice, Declaration, FreeText, Option, Switch, WholeNumber, single_options

PATH = click.Path(path_type=Path)
Decorator = Callable[[Callable[..., None]], Callable[..., None]]


def declared_options(declarations: tuple[Declaration, ...]) -> Decorator:
    """A decorator that gives a command these options. It is called with each one's value, under the option's name."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        options = single_options(declarations)

        @functools.wraps(command)
        def with_values(**typed: Any) -> None:
            command(**typed | {option.name: _value_of(option, typed[option.name]) for option in options})

        decorated: Callable[..., None] = with_values
        for option in reversed(options):  # the last to be applied is listed first
            settings: dict[str, Any] = {"help": option.help, "show_default": option.show_default}
            settings |= {"required": True} if option.required else {"default": option.default}
            decorated = click.option(option.flag, option.name, **settings | _settings_of_kind(option))(decorated)
        return decorated

    return decorate


def _settings_of_kind(option: Option) -> dict[str, Any]:
    match option:
        case Switch(word=""):
            return {"is_flag": True}
        case Switch():
            return {"type": click.Choice([option.word]), "default": None}
        case Choice():
            values = {each.word: each.value for each in option.alternatives}
            default = next((word for word, value in values.items() if value == option.default), None)
            return {"type": click.Choice(list(values)), "default": default}
        case WholeNumber():
            return {"type": click.IntRange(option.lowest, option.highest)}
        case FreeText():
            convert = str.lower if option.lower_case else str
            return {"type": convert, "metavar": option.metavar, "multiple": option.repeatable}
    return {}  # such as an answer's name, which is plain text here


def _value_of(option: Option, typed: Any) -> Any:
    """What the analysis gets for the word that was typed."""
    if isinstance(option, Choice):
        return next((each.value for each in option.alternatives if each.word == typed), None)
    return bool(typed) if isinstance(option, Switch) else typed
