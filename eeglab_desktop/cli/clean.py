"""The command `clean`: that of any analysis, with flags that change the study's recipe first."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from eeglab_desktop.analysis.cleaning.clean import Clean
from eeglab_desktop.analysis.cleaning.options import RECIPE_OPTIONS, recipe_from, recipe_values
from eeglab_desktop.cli.analyse import analysis_command
from eeglab_desktop.cli.parameters import declared_options

_AS_AN_ANALYSIS = analysis_command(Clean)


@click.command(help=Clean.command_help, params=list(_AS_AN_ANALYSIS.params))
@declared_options(RECIPE_OPTIONS)
def clean(folder: Path, **values: Any) -> None:
    """Save the recipe if a flag changes it, and clean."""
    from eeglab_desktop.study.cleaning import load_recipe, save_recipe
    from eeglab_desktop.study.study import Study
    from eeglab_desktop.trials.cleaning.caps import forget_fits

    study, context = Study(folder), click.get_current_context()
    settings = {option.name: values.pop(option.name) for option in RECIPE_OPTIONS}
    if typed := [name for name in settings if context.get_parameter_source(name) is ParameterSource.COMMANDLINE]:
        save_recipe(study, recipe_from(recipe_values(load_recipe(study)) | {name: settings[name] for name in typed}))
    if values["fresh"]:
        for code in values["participants"] or study.participants():
            forget_fits(study, code)
    assert _AS_AN_ANALYSIS.callback
    _AS_AN_ANALYSIS.callback(folder=folder, **values)
