"""The command `clean`: that of any analysis, with flags that change the study's recipe first."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from eeglab_desktop.analysis.cleaning.clean import Clean
from eeglab_desktop.analysis.cleaning.options import RECIPE_OPTIONS, recipe_from, recipe_values
from eeglab_desktop.cli.analyse import analysis_command
from eeglab_desktop.cli.parameters import declared_options
from eeglab_desktop.core.files import write_atomically
from eeglab_desktop.system.files import delete_file

_AS_AN_ANALYSIS = analysis_command(Clean)


@contextlib.contextmanager
def _undone_on_failure(path: Path) -> Iterator[None]:
    before = path.read_bytes() if path.exists() else None
    try:
        yield
    except BaseException:
        if before is None:
            delete_file(path)
        else:
            write_atomically(path, before)
        raise


@click.command(help=Clean.command_help, params=list(_AS_AN_ANALYSIS.params))
@declared_options(RECIPE_OPTIONS)
def clean(folder: Path, **values: Any) -> None:
    """Save the recipe if a flag changes it, and clean. A command that is refused leaves the recipe as it was."""
    from eeglab_desktop.study.cleaning import RECIPE_FILE, load_recipe, save_recipe
    from eeglab_desktop.study.study import Study
    from eeglab_desktop.trials.cleaning.caps import forget_fits

    study, context = Study(folder), click.get_current_context()
    settings = {option.name: values.pop(option.name) for option in RECIPE_OPTIONS}
    typed = {k: v for k, v in settings.items() if context.get_parameter_source(k) is ParameterSource.COMMANDLINE}
    recipe = recipe_from(recipe_values(load_recipe(study)) | typed)
    with _undone_on_failure(study.folder / RECIPE_FILE) if typed else contextlib.nullcontext():
        if typed:
            save_recipe(study, recipe)  # first, since each worker reads it from the study
        if values["fresh"]:
            for code in values["participants"] or study.participants():
                forget_fits(study, code)
        assert _AS_AN_ANALYSIS.callback
        _AS_AN_ANALYSIS.callback(folder=folder, **values)
