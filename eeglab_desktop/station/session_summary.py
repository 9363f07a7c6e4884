"""A session that has ended, in a few sentences for the experimenter."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from eeglab_desktop.core.signal_checks import listed
from eeglab_desktop.experiment.plan import Plan
from eeglab_desktop.experiment.progress import PlanProgress
from eeglab_desktop.experiment.repeats import share_text, spoilt_trials
from eeglab_desktop.station.recording import Recorded
from eeglab_desktop.study.journal import Event, Trial, replay_trials
from eeglab_desktop.study.session import Session

_MOST_NAMED = 5
_SONGS_FOR_A_MODEL = 30


@dataclass(frozen=True)
class SessionSummary:
    """`next_tab` is where the next step is taken; it is empty if that is the Session tab itself."""

    title: str
    recorded: str
    quality: str
    next_step: str
    next_tab: str


def summarise(recorded: Recorded, plan: Plan | None) -> SessionSummary:
    """From the journal, so that it covers every part of a session that was resumed."""
    session = Session(recorded.folder)
    events, participant = session.events(), session.folder.parent.name.removeprefix("sub-")
    trials = replay_trials(session.name, events)
    counted = [trial for trial in trials if trial.counts and not trial.excluded]
    is_early = plan is not None and recorded.ending != "finished" and not session.description().get("live")
    sentences = [_amount(events), *(_trial_counts(plan, trials, counted, events) if plan else ())]
    quality = [*_cleanness(plan, counted, events), _losses(events), _contacts(events), _silence(events)]
    return SessionSummary(
        f"Session {session.name} of {participant} {'was ended early' if is_early else 'is complete'}",
        "\n".join(sentences),
        "\n".join(filter(None, quality)),
        *_next_step(plan, counted, is_early=is_early),
    )


def _amount(events: Sequence[Event]) -> str:
    """A part that a crash cut off lasted at least until its last line."""
    spans: list[list[float]] = []
    for event in events:
        if event["event"] == "part_start":
            spans.append([event["time"], event["time"]])
        elif spans and event.get("time") and event["event"] != "trial_end":  # which may correct an earlier part
            spans[-1][1] = max(spans[-1][1], event["time"])
    minutes, seconds = divmod(round(sum(end - start for start, end in spans)), 60)
    parts = f", in {len(spans)} parts" if len(spans) > 1 else ""
    return f"The recording lasts {f'{minutes} min ' if minutes else ''}{seconds} s{parts}."


def _trial_counts(plan: Plan, trials: list[Trial], counted: list[Trial], events: Sequence[Event]) -> list[str]:
    n_planned = sum(item.is_trial and not item.practice for item in plan.items)
    is_open_ended = any(item.kind == "follow" for item in plan.items)
    numbers = {None, *(trial.number for trial in counted)}
    answers = (e for e in events if e["event"] == "answer" and "response_s" in e and e["trial"] in numbers)
    figures = {
        "Repeats among them": sum(trial.repeat_of is not None for trial in counted),
        "Trials marked bad": sum(trial.counts and trial.excluded for trial in trials),
        "Answers given": sum(1 for _ in answers),
    }
    sounds = Counter(event.name for trial in counted for event in trial.events if event.kind == "sound")
    played = listed([f"{count} {name}" for name, count in sounds.most_common()], _MOST_NAMED)
    return [
        f"Protocol: {plan.protocol}.",
        f"Trials that count: {len(counted)}{'' if is_open_ended else f' of {n_planned}'}.",
        *([f"Sounds in them: {played}."] if sounds else []),
        *(f"{name}: {count}." for name, count in figures.items() if count),
    ]


def _cleanness(plan: Plan | None, counted: list[Trial], events: Sequence[Event]) -> list[str]:
    sentences, numbers = [], {trial.number for trial in counted}
    if shares := [trial.clean_share for trial in counted if trial.clean_share is not None]:
        typical, worst = share_text(median(shares)), share_text(min(shares))
        sentences.append(f"The typical trial is {typical} clean, and the worst {worst}.")
    measured = (event for event in events if event["event"] == "clean_share" and event["trial"] in numbers)
    if aside := list(dict.fromkeys(str(name) for event in measured for name in event.get("without") or ())):
        sentences.append(f"That leaves out {listed(aside, _MOST_NAMED)}, which gave no usable EEG in some trials.")
    if n_unmeasured := len(counted) - len(shares):
        sentences.append(f"Trials whose clean share was not measured: {n_unmeasured}.")
    if plan and (spoilt := spoilt_trials(plan, PlanProgress(plan, events))):
        named = [f"{trial.stimulus} ({trial.reason})" for trial in spoilt]
        sentences.append(f"Spoilt: {listed(named, _MOST_NAMED)}.")
    return sentences


def _losses(events: Sequence[Event]) -> str:
    n_lost = sum(event.get("lost_samples", 0) for event in events if event["event"] == "session_end")
    n_parts, n_ends = (sum(event["event"] == kind for event in events) for kind in ("part_start", "session_end"))
    since = ", apart from a part that was cut off before they were counted" if n_parts > n_ends else ""
    return f"Samples lost: {n_lost or 'none'}{since}."


def _contacts(events: Sequence[Event]) -> str:
    checks = [event for event in events if event["event"] == "check" and event["when"] == "after"]
    electrodes = checks[-1]["electrodes"] if checks else []
    if all(electrode["grade"] == "unknown" for electrode in electrodes):
        return ""
    bad = [electrode["name"] for electrode in electrodes if electrode["grade"] == "bad"]
    n_good = sum(electrode["grade"] == "good" for electrode in electrodes)
    loose = f" Loose: {listed(bad, _MOST_NAMED)}." if bad else ""
    return f"At the end, {n_good} of {len(electrodes)} contacts were good.{loose}"


def _silence(events: Sequence[Event]) -> str:
    n_silent = sum(event["event"] == "trial_start" and event.get("onset_from") == "silent" for event in events)
    return f"Trials that began silently, with no sound device, counting every try: {n_silent}." if n_silent else ""


def _next_step(plan: Plan | None, counted: list[Trial], *, is_early: bool) -> tuple[str, str]:
    if is_early:
        return "Press Resume it to go on where it stopped, now or on another day.", ""
    asked = {question.name for question in plan.questions} if plan else set()
    if n_rated := len({trial.stimulus for trial in counted if trial.sha256 and asked & trial.answers.keys()}):
        few = f" About {_SONGS_FOR_A_MODEL} rated songs are needed to tell much, and this session has {n_rated}."
        return f"Calibrate a model on the answers.{few if n_rated < _SONGS_FOR_A_MODEL else ''}", "Calibrate"
    return "Look at the recording or analyse it in the Study tab, or seat the next participant in Connect.", "Study"
