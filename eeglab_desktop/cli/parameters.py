"""What commands take: paths, and flags made from the options that an analysis declares."""

import functools
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from eeglab_desktop.analysis.options import (
    Choice,
    Declaration,
    FreeText,
    Levels,
    Numbers,
    Option,
    Switch,
    WholeNumber,
    single_options,
)

PATH = click.Path(path_type=Path)
Decorator = Callable[[Callable[..., None]], Callable[..., None]]


class _ListFlag(click.Option):
    """A flag that any number of values may follow, in a `CommandWithLists`."""

    def takes(self, word: str) -> bool:
        """Whether a word after the flag's first value is one more, and not the next flag or the study's folder."""
        if word.startswith("--") or word == "-h" or os.path.isfile(Path(word, "study.json")):  # noqa: PTH113
            return False
        return self.type is not click.FLOAT or bool(re.fullmatch(r"[-+]?[\d.,]+", word))


class CommandWithLists(click.Command):
    """A command that reads `--hz 20 30` as `--hz 20 --hz 30`, which is all that click knows."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        lists = {param.opts[0]: param for param in self.params if isinstance(param, _ListFlag)}
        words: list[str] = []
        flag = None
        for word in args:
            if flag and words[-1] in lists:
                words.append(word)
            elif flag and flag.takes(word):
                words += [flag.opts[0], word]
            else:
                words.append(word)
                flag = lists.get(word.partition("=")[0])
        return super().parse_args(ctx, words)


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
            settings |= (
                {"required": True} if option.required else {"default": None if option.default == () else option.default}
            )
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
        case Levels() | Numbers():
            kind: dict[str, Any] = {"type": float if isinstance(option, Numbers) else str, "metavar": option.metavar}
            if option.count == 1 and option.default:
                kind["default"] = option.default[0]
            return kind | ({"nargs": option.count} if option.count else {"multiple": True, "cls": _ListFlag})
        case FreeText():
            convert = str.lower if option.lower_case else str
            return {"type": convert, "metavar": option.metavar, "multiple": option.repeatable}
    return {}  # such as an answer's name, which is plain text here


def _value_of(option: Option, typed: Any) -> Any:
    """What the analysis gets for the word that was typed."""
    if isinstance(option, Choice):
        return next((each.value for each in option.alternatives if each.word == typed), None)
    if isinstance(option, Levels | Numbers):
        return option.default if typed is None else (typed,) if option.count == 1 else typed
    return bool(typed) if isinstance(option, Switch) else typed
