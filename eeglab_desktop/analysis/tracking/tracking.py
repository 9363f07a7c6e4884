"""The `tracking` analysis: its options, and what it tells the user."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from eeglab_desktop.analysis.options import AnswerName, Declaration, FreeText, Numbers, Switch
from eeglab_desktop.analysis.standard.base import BY, CONTRAST, SHARED_OPTIONS, Cell, StandardAnalysis
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.text import folded
from eeglab_desktop.jobs.work import Result

if TYPE_CHECKING:
    from eeglab_desktop.reports.page import Charts
    from eeglab_desktop.study.study import Study

_FEATURE, _BAND_HZ, _LAGS_MS, _SKIP_S = ("onsets",), (1.0, 8.0), (-100.0, 500.0), (1.0,)
_MOST_FEATURES = 8
_OPTIONS = (
    FreeText(
        "feature",
        "--feature",
        default=_FEATURE,
        repeatable=True,
        metavar="NAME",
        label="Feature",
        suggestions=("onsets", "envelope", "flux", "events", "marker"),
        help="onsets (the envelope's rises; the default), envelope, flux, events, marker, a numeric label of the "
        "events, or one of your own in --folder. Give several to learn what the last one adds.",
    ),
    Switch("backward", "--backward", label="Reconstruct the sound", help="Reconstruct the feature from the EEG."),
    replace(BY, default_label="Nothing", help="An answer or a label of the trials."),
    CONTRAST,
    FreeText(
        "feature_folder",
        "--folder",
        metavar="FOLDER",
        label="Folder of your own features",
        help="Has a table or a sound file for each stimulus, or the sound files that a label names.",
        advanced=True,
    ),
    Numbers(
        "band",
        "--band",
        default=_BAND_HZ,
        count=2,
        lowest=0.1,
        highest=64,
        unit="Hz",
        metavar="LOW HIGH",
        label="Band",
        help="The EEG's band in Hz. The default is 1 8.",
        advanced=True,
    ),
    Numbers(
        "lags",
        "--lags",
        default=_LAGS_MS,
        count=2,
        lowest=-1000,
        highest=1000,
        unit="ms",
        metavar="FROM TO",
        label="Lags",
        help="How long after the sound the EEG is looked at, in ms. The default is -100 500.",
        advanced=True,
    ),
    Numbers(
        "skip",
        "--skip",
        default=_SKIP_S,
        count=1,
        lowest=0,
        highest=60,
        unit="s",
        metavar="SECONDS",
        label="Leave out at each start",
        help="Leave out the response to each sound's start. The default is 1.",
        advanced=True,
    ),
    Switch(
        "single_hearings",
        "--single-hearings",
        label="Do not average hearings",
        help="Score each hearing by itself.",
        advanced=True,
    ),
    AnswerName(
        "same_song",
        "--same-song",
        label="Same song if equal in",
        default_label="Name or sound",
        help="A label that versions of one song share. They are held out together.",
        advanced=True,
    ),
)


@dataclass(frozen=True, kw_only=True)
class Tracking(StandardAnalysis):
    """How well the EEG follows a feature of the sound, on songs that the model has not seen."""

    name: ClassVar[str] = "tracking"
    command_help: ClassVar[str] = "How well the EEG follows the sound, on unseen stimuli."
    title: ClassVar[str] = "Tracking of the sound"
    hint: ClassVar[str] = "Does the EEG follow the sound closely enough to tell which song was heard?"
    options: ClassVar[tuple[Declaration, ...]] = (*_OPTIONS, *SHARED_OPTIONS)
    score_keys: ClassVar[tuple[str, str]] = ("r", "null_r")
    takes_whole_trials: ClassVar[bool] = True

    feature: tuple[str, ...] = _FEATURE
    backward: bool = False
    by: str = ""
    contrast: tuple[str, ...] = ()
    feature_folder: str = ""
    band: tuple[float, float] = _BAND_HZ
    lags: tuple[float, float] = _LAGS_MS
    skip: tuple[float] = _SKIP_S
    single_hearings: bool = False
    same_song: str = ""

    def __post_init__(self) -> None:
        names = tuple(name.strip() for given in self.feature for name in given.split(",") if name.strip())
        object.__setattr__(self, "feature", names or _FEATURE)
        if len(set(map(folded, names))) < len(names) or len(names) > _MOST_FEATURES:
            raise UserError(f"Give each feature once, and at most {_MOST_FEATURES}.")
        if self.backward and len(names) > 1:
            raise UserError("A backward model reconstructs one feature. Run it once for each.")
        if self.band[0] >= self.band[1] or self.lags[0] >= self.lags[1]:
            raise UserError("Give the band and the lags with the lower number first, as in 1 8 and -100 500.")
        if self.lags[1] - self.lags[0] < 5:
            raise UserError("The lags are in milliseconds. Give a range such as -100 500.")
        if bool(self.by) != bool(self.contrast):
            raise UserError("To compare conditions, give both what to compare by (--by) and two levels (--contrast).")
        if self.feature_folder:
            if not Path(self.feature_folder).is_dir():
                raise UserError(f"There is no folder {self.feature_folder}. Choose the one that holds your features.")
            object.__setattr__(self, "feature_folder", str(Path(self.feature_folder).absolute()))

    @property
    def rate_hz(self) -> float:
        """The model's rate. A backward model has a weight for each electrode at each lag, so it takes half."""
        return 2.0 ** math.ceil(math.log2(max(8, self.band[1]) * (4 if self.backward else 8)))

    @property
    def is_averaged(self) -> bool:
        """Conditions are compared on single hearings, since r grows with the number that is averaged."""
        return not (self.single_hearings or self.by)

    def analyse_participant(self, study: "Study", participant: str) -> Result:
        from eeglab_desktop.analysis.tracking.participant import track_participant

        return track_participant(self, study, participant)

    def combine(self, study: "Study", results: list[Result]) -> Result:
        from eeglab_desktop.analysis.tracking.summary import summarise

        return summarise(self, study, results)

    def describe(self, summary: Result) -> list[str]:
        from eeglab_desktop.analysis.standard.findings import p_in_words

        return [
            f"{each['participant']}: {each['error']}"
            if "error" in each
            else f"{each['participant']}: r = {each['r']:.3f}, and {each['null_r']:.3f} with the sound shifted "
            f"({p_in_words(each['tracking_p_value'])})"
            for each in summary["results"]
        ]

    def figures(self, summary: Result) -> "Charts":
        from eeglab_desktop.analysis.tracking.figures import draw_figures

        return draw_figures(self, summary)

    def methods(self, summary: Result) -> str:
        from eeglab_desktop.analysis.tracking.write_up import methods_paragraph

        return methods_paragraph(self, summary)

    def tidy_tables(self, summary: Result) -> dict[str, list[dict[str, Cell]]]:
        from eeglab_desktop.analysis.tracking.write_up import tidy_tables

        return tidy_tables(self, summary)
