"""The study's cleaning as a model uses it: only what can be done to a live window is done in calibration."""

from dataclasses import asdict, replace

from eeglab_desktop.calibration.request import Request
from eeglab_desktop.dsp.spatial import SpatialFilter
from eeglab_desktop.dsp.spectra import DRIFT_HZ
from eeglab_desktop.study.cleaning import Recipe, load_recipe
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.cleaning.fitted import SessionCleaning
from eeglab_desktop.trials.cleaning_used import CleaningUsed
from eeglab_desktop.trials.selection import Example, Selection


def cleaned_if_asked(study: Study, request: Request, selection: Selection) -> Selection:
    """The same trials, with one spatial filter for all of them if the request asks for cleaning.

    Stretches that the user rejected are left out. Those that the recipe found are not, since live there is only the
    model's own screening, and the score must be that of the model as it runs.
    """
    if not request.clean:
        return selection
    from eeglab_desktop.trials.cleaning.fitting import model_cleaning

    fitted = model_cleaning(study, request.participant, tuple(dict.fromkeys(selection.sessions)))
    spatial = SpatialFilter(fitted.channels, fitted.channels, fitted.matrix).giving(fitted.kept_channels)
    examples = tuple(replace(e, cleaning=spatial, rejected=_rejected_by_hand(fitted, e)) for e in selection.examples)
    recipe = load_recipe(study)
    used = CleaningUsed(
        recipe=asdict(recipe),
        bad_channels=tuple(fitted.bad_channels),
        interpolated=tuple(name for name in fitted.bad_channels if name in spatial.outputs),
        components_removed=fitted.components_removed,
        reference=fitted.reference,
    )
    warnings = (*selection.passed_over, *fitted.warnings, *_band_warnings(recipe))
    cleaned = replace(selection, examples=examples, cleaning=used, passed_over=warnings)
    return cleaned.with_notes(used.describe(), *fitted.notes)


def _rejected_by_hand(fitted: SessionCleaning, example: Example) -> tuple[tuple[float, float], ...]:
    own = (s for s in fitted.stretches if (s.session, s.part) == (example.trial.session, example.trial.part))
    return tuple((stretch.start, stretch.end) for stretch in own if stretch.is_rejected and stretch.is_overruled)


def _band_warnings(recipe: Recipe) -> list[str]:
    if recipe.low_hz <= DRIFT_HZ and not recipe.high_hz:
        return []
    return ["The band edges of the study's cleaning are not applied to a model. Each method reads its own bands."]
