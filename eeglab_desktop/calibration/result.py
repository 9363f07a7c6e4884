"""What a calibration found. The JSON, the model file, the window and the reports all read these values."""

from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from eeglab_desktop.calibration.caution import Caution
from eeglab_desktop.calibration.request import Request
from eeglab_desktop.core.channels import places_of
from eeglab_desktop.core.stream import Place
from eeglab_desktop.trials.cleaning_used import CleaningUsed

if TYPE_CHECKING:
    from eeglab_desktop.trials.selection import Selection

SIGNIFICANCE = 0.05
BETTER_THAN_CHANCE = "Better than chance"  # how a usable model's verdict begins; cautions are put in after it
TEST_VERSION = 2  # 1 shuffled the answers freely, and took drift in time for an effect
_EARLIER_TEST = (
    "This verdict was made by the earlier test, which took drift through a session for an effect. Calibrate again "
    "before you rely on it."
)


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, populate_by_name=True)


class MethodScore(_Frozen):
    """A score with no test of its own. It is None if some fold left the method too few clean songs."""

    method: str
    score: float | None


class CandidateScore(MethodScore):
    """The score of a method that competed inside each fold, had it been used alone."""

    folds_won: int


class Pattern(_Frozen):
    """How the power moves when a model's output rises by one standard deviation, `towards` a class or a higher rating.

    `decibels` is (n_channels, n_frequencies), in bands 2 Hz wide. Older models have no `stated_places`.
    """

    towards: str | None
    channels: tuple[str, ...]
    frequencies_hz: tuple[float, ...]
    decibels: tuple[tuple[float, ...], ...]
    stated_places: dict[str, Place] | None = None

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if len(self.decibels) != len(self.channels) or {*map(len, self.decibels)} != {len(self.frequencies_hz) or 1}:
            raise ValueError("A pattern needs a value for each electrode and frequency.")
        return self

    @property
    def peak(self) -> tuple[int, int]:
        """The row and the column of the largest change."""
        return max((abs(db), (i, j)) for i, row in enumerate(self.decibels) for j, db in enumerate(row))[1]

    @property
    def largest_db(self) -> float:
        """The size of the largest change, and never zero, so that it can scale a figure."""
        return max(1e-3, *(abs(db) for row in self.decibels for db in row))

    @property
    def places(self) -> dict[str, Place]:
        """Where the electrodes lie."""
        return places_of(self.channels) if self.stated_places is None else self.stated_places

    def front_to_back(self) -> list[int]:
        """The rows in that order. Electrodes with no known place come last."""
        known = self.places
        places = [known.get(name, (0.0, -9.0)) for name in self.channels]
        return sorted(range(len(places)), key=lambda row: (-round(4 * places[row][1]), places[row][0]))

    def describe(self, *, is_usable: bool) -> str:
        """How to read the figure, and where it peaks."""
        (row, column), rises = self.peak, f"leans to “{self.towards}”" if self.towards else "predicts higher"
        return (
            f"Where power rises (red) or falls (blue) as the model {rises}. The largest change is "
            f"{self.decibels[row][column]:+.1f} dB at {self.channels[row]}, {self.frequencies_hz[column]:g} Hz."
            + ("" if is_usable else " This model is not usable, so the pattern may be only noise.")
        )


class Details(_Frozen):
    """What the figures are drawn from: each trial's stimulus, and the scores that the test drew by luck."""

    classes: tuple[str, ...]
    stimuli: tuple[str, ...]
    permuted_scores: tuple[float, ...]


class RatingDetails(Details):
    """Each trial's answer and its prediction made without that song: ratings, or indices into `classes`.

    For a trace they are those of each stretch of `stretch_s`, whose rating was taken `lag_s` after its EEG.
    """

    scale: tuple[int | float, int | float]
    true: tuple[int | float, ...]
    predicted: tuple[int | float, ...]
    pattern: Pattern | None = None
    stretch_s: float | None = None
    lag_s: float | None = None

    def answer_of(self, label: float) -> str | float:
        """A label as the participant gave it."""
        return self.classes[int(label)] if self.classes else label


class OnsetDetails(Details):
    """`curves` holds, for each decoder and baseline by name, its `f`, `precision` and `recall` at each tolerance."""

    tolerances_s: tuple[float, ...]
    curves: dict[str, dict[str, list[float]]]


class Provenance(_Frozen):
    """What was asked, and of whom. A model of format 1 did not store the number of electrodes.

    `data_warnings` are those that were stored with the sessions, when they were recorded or imported.
    """

    participant: str
    requested_method: str
    request: Request
    seed: int
    simulated: bool
    headset_electrodes: int | None = None
    data_warnings: tuple[str, ...] = ()
    cleaning: CleaningUsed | None = None

    @classmethod
    def of(cls, participant: str, request: Request, selection: "Selection") -> "Provenance":
        """`participant` is the code in the study's own spelling."""
        return Provenance(
            participant=participant,
            requested_method=request.method,
            request=request,
            seed=request.seed,
            simulated=selection.examples[0].part.info.simulated,
            headset_electrodes=len(selection.examples[-1].part.info.eeg_columns),
            data_warnings=selection.data_warnings(),
            cleaning=selection.cleaning,
        )


class CalibrationResult(Provenance):
    """A score on unseen songs, beside its baseline and p-value.

    `method` and `title` name the method that the model uses. `methods` competed inside each fold, and those in
    `compared` were only scored on the same folds. `no_eeg_score` is the best that can be done without the EEG, and
    `eeg_adds` says whether the EEG improves on that. Results of the first `test_version` have neither.
    `n_earlier_models` counts the participant's models that were tried before this one; it is known once it is saved.
    `warnings` holds the cautions about the score, and then the `data_warnings`.
    """

    target: str
    method: str
    title: str
    metric: str
    score: float
    baseline: float
    no_eeg_score: float | None = None
    eeg_adds: bool | None = None
    p_value: float
    usable: bool
    test_version: int = 1
    n_earlier_models: int | None = None
    n_trials: int
    n_songs: int
    n_folds: int | None = None
    interval: tuple[float, float]
    verdict: str
    warnings: tuple[str, ...] = ()
    advice: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    methods: tuple[CandidateScore, ...] = ()
    compared: tuple[MethodScore, ...] = Field((), alias="beside")
    paper_mode_score: float | None = None
    details: RatingDetails | OnsetDetails

    @model_validator(mode="before")
    @classmethod
    def _complete_format_1(cls, stored: Any) -> Any:
        """Format 1 had no title, and kept only parts of the request."""
        if not isinstance(stored, dict) or "request" in stored:
            return stored
        asked = (stored["participant"], stored["target"], stored["requested_method"])
        request = Request(*asked, as_classes=bool(stored["details"]["classes"]), seed=stored["seed"])
        return {"title": stored["method"], "request": request} | stored

    @property
    def ratings(self) -> RatingDetails:
        """The details, where the caller knows that the model predicts answers."""
        assert isinstance(self.details, RatingDetails)
        return self.details

    @property
    def cautions(self) -> list[str]:
        """What must be read with the verdict, wherever that is shown."""
        about_the_score = [warning for warning in self.warnings if warning not in self.data_warnings]
        return [*([_EARLIER_TEST] if self.is_from_earlier_test else []), *about_the_score]

    @property
    def is_from_earlier_test(self) -> bool:
        """Whether the verdict was stored by a release whose test did not respect time."""
        return self.test_version < TEST_VERSION

    @property
    def earlier_tries(self) -> str:
        """How many models came before this one, and what that means for luck. Empty if there were none."""
        if not (n := self.n_earlier_models):
            return ""
        tried = "One model of this participant was" if n == 1 else f"{n} models of this participant were"
        return (
            f"{tried} tried before this one. Luck alone makes at least one of {n + 1} unrelated tries usable "
            f"{1 - (1 - SIGNIFICANCE) ** (n + 1):.0%} of the time, so report them all."
        )

    def changed(self, **fields: Any) -> Self:
        """A copy with other values in these fields."""
        return self.model_copy(update=fields)

    def with_cautions(self, cautions: list[Caution]) -> Self:
        """A copy with these among its warnings. A verdict of better than chance names them in its first sentence."""
        doubt = f", but it may be reading {' or '.join(each.cause for each in cautions)}" * bool(cautions)
        verdict = self.verdict.replace(BETTER_THAN_CHANCE, BETTER_THAN_CHANCE + doubt, 1)
        return self.changed(verdict=verdict, warnings=(*(each.text for each in cautions), *self.warnings))

    def to_json(self, *, with_details: bool = False) -> dict[str, Any]:
        """The keys that the commands print. A model file stores the details too."""
        optional = ("paper_mode_score", "n_folds", "headset_electrodes", "n_earlier_models", "cleaning")
        unset = {name for name in optional if getattr(self, name) is None}
        return self.model_dump(mode="json", by_alias=True, exclude=unset if with_details else unset | {"details"})
