"""Getting a live session ready: its models, its songs, its question and its shuffler."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

from eeglab_desktop.audio.library import Library, Song, scan_folder
from eeglab_desktop.calibration.model import Model
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import file_hash
from eeglab_desktop.core.stream import StreamInfo
from eeglab_desktop.experiment.plan import Choice, Item, Plan, Question
from eeglab_desktop.experiment.planning import LIVE, playlist_plan
from eeglab_desktop.live.favourites import Favourites
from eeglab_desktop.live.shuffler import Shuffler, ShuffleRules, negative_rate
from eeglab_desktop.live.suitability import mismatches
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study
from eeglab_desktop.trials.target import likely_scale

Music = Literal["library", "favourites", "external", "none"]
_MOST_SONGS = 500  # over a day of music; the plan is stored with the session
_LONGEST_FOLLOW_S = 12 * 3600


class Mismatch(UserError):
    """The model is for another participant or headset, and the experimenter may still insist."""


@dataclass(frozen=True)
class LiveOptions:
    """What the experimenter asks for. A `sham` matches the real shuffler's rate unless the rules name one."""

    model_files: tuple[Path, ...]
    music: Music = "none"
    folder: Path | None = None
    rate: bool = False
    rules: ShuffleRules | None = None
    sham: bool = False
    lsl_name: str = ""
    osc_destination: str = ""
    despite_mismatch: bool = False
    seed: int = 0


@dataclass(frozen=True)
class LiveSetup:
    """The first model is the one that is scored."""

    models: tuple[Model, ...]
    names: tuple[str, ...] = ()
    rules: ShuffleRules | None = None
    favourites: Favourites | None = None
    lsl_name: str = ""
    osc_destination: str = ""
    files: tuple[Path, ...] = ()

    def for_resuming(self) -> dict[str, Any]:
        """What `resumed_setup` needs beyond the description."""
        files = [{"path": str(path.absolute()), "sha256": file_hash(path)} for path in self.files]
        return {"model_files": files, "lsl_name": self.lsl_name, "osc_destination": self.osc_destination}

    def description(self) -> dict[str, Any]:
        """What the session's own description keeps of this."""
        return {"models": list(self.names), "shuffler": asdict(self.rules) if self.rules else None}

    @property
    def quickest(self) -> int:
        """The model that the shuffler asks: the quickest of those that beat chance, if any does."""
        ranks = [(not model.result.usable, model.lead_in_s + model.window_s) for model in self.models]
        return ranks.index(min(ranks))


def prepare_live(
    study: Study, participant: str, info: StreamInfo, options: LiveOptions
) -> tuple[Plan | None, LiveSetup]:
    """Load and check the models, and plan the songs. The plan is None without music."""
    models = tuple(Model.load(path) for path in options.model_files)
    for model in models:
        model.columns_in(info)
        if (found := mismatches(model.result, participant, info)) and not options.despite_mismatch:
            raise Mismatch(f"{' '.join(found)} Its score does not hold here. Calibrate a model of their own.")
    if len({model.target.name for model in models}) > 1:
        raise UserError("The two models predict different things. Choose two with the same target.")
    if models[0].decodes_onsets and (len(models) > 1 or options.rules or options.rate):
        raise UserError("A decoder of onsets runs alone. Turn off the second model, the shuffler and the answers.")
    if options.music == "none" and (options.rules or options.rate):
        raise UserError("Rating and the shuffler need music. Choose a folder of songs, or the external player.")
    names = tuple(path.stem for path in options.model_files)
    favourites = Favourites(study, participant)
    setup = LiveSetup(
        models, names, options.rules, favourites, options.lsl_name, options.osc_destination, options.model_files
    )
    if options.rules and options.sham and options.rules.sham_rate is None:
        voter = models[setup.quickest]
        events = (event for session in study.sessions(participant) for event in session.events())
        sham_rate = negative_rate(events, Shuffler(voter.target, options.rules), voter.result)
        setup = replace(setup, rules=replace(options.rules, sham_rate=sham_rate))
    plan = _songs_plan(options, favourites, set(models[0].result.details.stimuli))
    return (_with_question(plan, study, participant, models[0]) if plan and options.rate else plan), setup


def resumed_setup(study: Study, participant: str, session: Session, info: StreamInfo) -> LiveSetup | None:
    """The models, rules and outputs with which a session began; None if it is not a live one."""
    description = session.description()
    if not description.get("live"):
        return None
    stored, files = description.get("live_setup", {}), []
    for index, name in enumerate(description["models"]):
        known = stored["model_files"][index] if stored.get("model_files") else {}
        own = study.models_folder(participant) / f"{Path(name).name}.model"
        found = (path for path in (own, Path(known.get("path", own))) if path.is_file())
        if not (file := next((path for path in found if known.get("sha256") in (None, file_hash(path))), None)):
            raise UserError(f"The model that this session began with is missing or has changed. Put it back as {own}.")
        files.append(file)
    rules = ShuffleRules(**description["shuffler"]) if description.get("shuffler") else None
    if rules:  # or a sham would draw the first part's decisions again
        rules = replace(rules, seed=rules.seed + session.next_part_number())
    models = tuple(Model.load(path) for path in files)
    for model in models:
        model.columns_in(info)
    outputs = stored.get("lsl_name", ""), stored.get("osc_destination", "")
    return LiveSetup(models, tuple(description["models"]), rules, Favourites(study, participant), *outputs)


def _songs_plan(options: LiveOptions, favourites: Favourites, calibrated_on: set[str]) -> Plan | None:
    if options.music == "none":
        return None
    if options.music == "external":
        return Plan(protocol=LIVE, seed=options.seed, items=(Item(kind="follow", duration_s=_LONGEST_FOLLOW_S),))
    if not options.folder:
        raise UserError("Choose the folder that holds the songs, or something else to play.")
    library = scan_folder(options.folder)
    if options.music == "favourites":
        songs: tuple[Song, ...] = tuple(song for song in library.songs if song.stimulus in favourites.songs)
        if not songs:
            raise UserError(f"No song in {options.folder} is a favourite yet. Play the whole folder with the shuffler.")
        library = Library(library.folder, songs)
    plan = playlist_plan(library, None, options.seed)
    new_first = sorted(plan.items, key=lambda item: item.stimulus in calibrated_on)
    return plan.model_copy(update={"items": tuple(new_first[:_MOST_SONGS])})


def _with_question(plan: Plan, study: Study, participant: str, model: Model) -> Plan:
    """With the question that the model was calibrated on, in the same words where a session has them."""
    name, sessions = model.target.name, study.sessions(participant)
    for stored in (session.description().get("plan", {}) for session in reversed(sessions)):
        if asked := [question for question in stored.get("questions", []) if question["name"] == name]:
            question, language = Question.model_validate(asked[0]), stored["language"]
            break
    else:
        given = [trial.answers[name] for session in sessions for trial in session.trials() if name in trial.answers]
        numbers = [answer for answer in given if not isinstance(answer, str)]
        low, high = likely_scale(numbers) if numbers else model.target.scale
        if model.target.classes and not numbers:
            choices = [Choice(value=label, label=label) for label in model.target.classes]
        else:
            is_short = float(low).is_integer() and float(high).is_integer() and high - low <= 10
            choices = [Choice(value=value) for value in range(int(low), int(high) + 1)] if is_short else []
        question, language = Question(name=name, text=f"{name}?", choices=tuple(choices)), plan.language
    items = tuple(item.model_copy(update={"questions": (name,)}) for item in plan.items)
    return plan.model_copy(update={"questions": (question,), "items": items, "language": language})
