"""A study as BIDS-EEG: BrainVision signals, with a run for each part."""

import csv
import re
import shutil
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from eeglab_desktop import __version__
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import file_hash, refuse_unusable_names, write_json
from eeglab_desktop.exchange.bids.physio import write_physio
from eeglab_desktop.exchange.bids.reading import CUT, NOT_ANSWERS
from eeglab_desktop.exchange.bids.responses import RESPONSE_COLUMNS, response_rows
from eeglab_desktop.exchange.regular_grid import GAP, RegularRecording
from eeglab_desktop.study.breaks import BREAK
from eeglab_desktop.study.groups import group_of
from eeglab_desktop.study.journal import Trial
from eeglab_desktop.study.pulse_report import pulse_report
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.traces import sampled_traces
from eeglab_desktop.study.trial_events import SPAN, parse_event_marker
from eeglab_desktop.study.xdf import WRITER, read_sensors
from eeglab_desktop.system.files import move
from eeglab_desktop.system.temporary import export_folder

_COLUMNS = RESPONSE_COLUMNS | {
    "trial_type": f"trial, marker, {GAP} (no EEG came; the samples are NaN), {BREAK} (a pause) or {CUT}. "
    "Inside a trial: step, sound (of a sequence or a count-in), event (labelled, in a song) or onset (of a note).",
    "stimulus": "The song's name.",
    "stim_start": "Seconds into stim_file at which the excerpt began.",
    "excluded": "Whether the experimenter left the trial out.",
    "eeg_lost_s": "Seconds of the trial's EEG that did not come.",
    "sound_dry_s": "Seconds in which the song's sound ran dry.",
    "pulses_sent": "How many timing pulses were sent with the trial's sound.",
    "pulses_found": "How many of them corrected its times. With none, its times are as they were sent.",
    "pulse_error_ms": "How much later than their markers the pulses came, on average. The onset allows for it.",
    "pulse_spread_ms": "The standard deviation of that error.",
    "value": "A marker's text, or the name of a step, a sound or an event.",
    "in_trial": "The number of the trial in which the event lies.",
    "trigger_code": "The code that the protocol chose for a trigger box.",
}
_BIDS_OWN = (*RESPONSE_COLUMNS, *NOT_ANSWERS, "trial_type", "response_time", "channel", "in_trial", "trigger_code")


def export_bids(study: Study, out: Path) -> list[Path]:
    """Write the study as BIDS-EEG and return the files. The folder appears whole, or not at all."""
    refuse_unusable_names(out)
    if out.exists() and any(out.iterdir()):
        raise UserError(f"{out} is not empty. Export to a new folder.")
    out.absolute().parent.mkdir(parents=True, exist_ok=True)
    with export_folder(out) as staging:
        (root := staging / "bids").mkdir()
        participants = []
        for label, code in _labels(study.participants()).items():
            sessions = {session.name: session for session in study.sessions(code)}
            written = [
                _write_session(root, f"sub-{label}", f"ses-{own}", sessions[name])
                for own, name in _labels(list(sessions)).items()
            ]
            if rows := [row for row in written if row]:
                groups = " + ".join(dict.fromkeys(filter(None, map(group_of, sessions.values()))))
                participants.append(
                    {"participant_id": f"sub-{label}", "code": code} | ({"group": groups} if groups else {})
                )
                path = root / f"sub-{label}" / f"sub-{label}_sessions.tsv"
                _write_table(
                    path,
                    rows,
                    {
                        name: {"Description": "What the participant said of themselves."}
                        for row in rows
                        for name in row
                        if name != "session_id"
                    },
                )
        if not participants:
            raise UserError(
                " ".join(["This study has no recorded EEG to export.", *study.warnings(study.participants())])
            )
        described = {"code": "The code in the study.", "group": "The protocol's group. A + joins several."}
        _write_table(root / "participants.tsv", participants, {n: {"Description": t} for n, t in described.items()})
        about = {"Name": study.name, "BIDSVersion": "1.10.0", "DatasetType": "raw"}
        write_json(
            root / "dataset_description.json", about | {"GeneratedBy": [{"Name": WRITER, "Version": __version__}]}
        )
        (root / "README").write_text(f"{study.name}: EEG during listening, exported by {WRITER}.\n", encoding="utf-8")
        if out.exists():
            out.rmdir()
        move(root, out)
    return sorted(path for path in out.rglob("*") if path.is_file())


def _labels(codes: list[str], pattern: str = "[^A-Za-z0-9]", taken: tuple[str, ...] = ()) -> dict[str, str]:
    """By the label that BIDS allows, each different from the others."""
    labels: dict[str, str] = {}
    for code in codes:
        label = re.sub(pattern, "", code.replace(" ", "_")) or "x"
        while label.lower() in (known.lower() for known in (*labels, *taken)):
            label += "x"
        labels[label] = code
    return labels


def _write_table(path: Path, rows: list[dict[str, Any]], described: dict[str, Any] | None = None) -> None:
    def cell(value: Any) -> str:
        text = f"{value:.9f}".rstrip("0").rstrip(".") if isinstance(value, float) else " ".join(str(value).split())
        return "n/a" if value is None else text or "n/a"

    names = list(dict.fromkeys(name for row in rows for name in row))
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file, delimiter="\t", lineterminator="\n").writerows(
            [names, *([cell(row.get(n)) for n in names] for row in rows)]
        )
    if described:
        write_json(path.with_suffix(".json"), {name: text for name, text in described.items() if name in names})


def _write_session(root: Path, subject: str, label: str, session: Session) -> dict[str, Any] | None:
    """Its row in the sessions table; None when it holds no EEG."""
    events, trials, device = session.events(), session.trials(), session.description().get("device", {})
    folder, stem, n_runs = root / subject / label / "eeg", f"{subject}_{label}", 0
    notes = session.warnings() + [problem.describe(session.folder.parents[1]) for problem in session.problems()]
    timing = {"TimingPulses": asdict(report)} if (report := pulse_report(events)) else {}
    for number, part in session.readable_parts():
        recording = part.read()
        if len(recording.times) > 1:
            n_runs += 1
            folder.mkdir(parents=True, exist_ok=True)
            regular, run = RegularRecording(recording), f"{stem}_task-listening_run-{n_runs:02d}"
            counted = [trial for trial in trials if trial.part == number and trial.counts]
            sensors, sensor_notes = read_sensors(part.path)
            sensors = (*sensors, *sampled_traces(events, [trial.number for trial in counted]))
            sensor_notes += write_physio(folder, run, regular, sensors)
            _write_signal(folder, run, regular, device, notes + part.damage + sensor_notes, timing)
            _write_events(root, folder / f"{run}_events.tsv", regular, session, counted)
    checks = [event for event in events if event["event"] == "check" and event["kind"] == "impedance"]
    if n_runs and checks:
        unplaced = dict.fromkeys("xyz")
        rows = [{"name": each["name"], **unplaced, "impedance": each["value"]} for each in checks[0]["electrodes"]]
        _write_table(folder / f"{stem}_electrodes.tsv", rows)
        system = {"EEGCoordinateSystem": "Other", "EEGCoordinateUnits": "n/a"}
        write_json(folder / f"{stem}_coordsystem.json", system | {"EEGCoordinateSystemDescription": "Not measured."})
    said = {event["question"]: event["value"] for event in events if event["event"] == "answer" and not event["trial"]}
    about = {f"answer_{column}": said[name] for column, name in _labels(list(said), r"[^A-Za-z0-9_]").items()}
    return {"session_id": label, **about} if n_runs else None


def _write_signal(
    folder: Path, run: str, regular: RegularRecording, device: dict[str, Any], notes: list[str], timing: dict[str, Any]
) -> None:
    import pybv

    channels = regular.info.channels
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered unsupported")  # the channels that are no voltages
        pybv.write_brainvision(
            data=regular.samples.T * np.array([[1.0 if c.kind == "aux" else 1e-6] for c in channels]),
            sfreq=regular.info.rate_hz,
            ch_names=[channel.name for channel in channels],
            fname_base=f"{run}_eeg",
            folder_out=folder,
            resolution=1.0,
            unit=["n/a" if channel.kind == "aux" else "\N{MICRO SIGN}V" for channel in channels],
        )
    rows: list[dict[str, Any]] = [
        {
            "name": channel.name,
            "type": "MISC" if channel.kind == "aux" else channel.kind.upper(),
            "units": None if channel.kind == "aux" else "\N{MICRO SIGN}V",
            "status": "bad" if channel.bad else "good",
        }
        for channel in channels
    ]
    _write_table(folder / f"{run}_channels.tsv", rows)
    sidecar = {"TaskName": "listening", "SamplingFrequency": regular.info.rate_hz, "SoftwareFilters": "n/a"}
    sidecar |= {"EEGReference": device.get("reference") or "n/a", "EEGGround": device.get("ground") or "n/a"}
    sidecar |= {"PowerLineFrequency": device.get("mains_hz") or "n/a", "Simulated": regular.info.simulated}
    write_json(folder / f"{run}_eeg.json", sidecar | timing | ({"Warnings": notes} if notes else {}))


def _trial_codes(session: Session, trials: list[Trial]) -> dict[str, dict[str, int]]:
    """The cell for each trial's own code, by the beginning of the marker at which that is sent."""
    items = dict(enumerate((session.stored_description().get("plan") or {}).get("items", ())))
    return {
        f"trial_start/{trial.number}": {"trigger_code": code}
        for trial in trials
        if trial.item is not None and (code := items.get(trial.item, {}).get("code"))
    }


def _write_events(root: Path, path: Path, regular: RegularRecording, session: Session, trials: list[Trial]) -> None:
    def span(start: float, end: float, kind: str) -> dict[str, Any]:
        onset = regular.seconds(start)
        return {"onset": onset, "duration": regular.seconds(end) - onset, "trial_type": kind}

    names = [name for trial in trials for name in trial.answers]
    names += [name for trial in trials for event in trial.events for name in event.labels]
    columns = _labels(list(dict.fromkeys(names)), r"[^A-Za-z0-9_]", _BIDS_OWN)
    rows: list[dict[str, Any]] = [
        {"onset": onset, "duration": length, "trial_type": GAP} for onset, length in regular.gaps
    ]
    rows += [{"onset": onset, "duration": 0.0, "trial_type": BREAK} for onset in regular.breaks]
    for trial in trials:
        row = span(trial.start, trial.end or trial.start, "trial") | {"stimulus": trial.stimulus} | trial.losses
        row |= trial.pulse_figures
        if audio := session.audio_of(trial):
            name = f"{file_hash(audio[0])[:16]}{audio[0].suffix.lower()}"
            (root / "stimuli").mkdir(exist_ok=True)
            shutil.copyfile(audio[0], root / "stimuli" / name)
            row |= {"stim_file": name, "stim_start": audio[1]}
        row |= {
            "excluded": str(trial.excluded).lower(),
            **{column: trial.answers.get(name) for column, name in columns.items()},
        }
        rows += [row, *(span(start, end, CUT) for start, end in trial.cuts)]
        rows += [
            {"onset": regular.seconds(event.time), "duration": event.duration_s, "trial_type": event.kind}
            | {"value": event.name, "in_trial": trial.number}
            | ({"trigger_code": event.code} if event.code else {})
            | {column: event.labels[name] for column, name in columns.items() if name in event.labels}
            for event in trial.events_and_onsets
        ]
    listed = {(event.kind, trial.number) for trial in trials for event in trial.events_and_onsets}
    listed |= {(SPAN, trial.number) for trial in trials if trial.events}
    rows += response_rows(session, trials, regular)
    length_s, codes = len(regular.samples) / regular.info.rate_hz, _trial_codes(session, trials)
    rows += [
        {"onset": t, "duration": 0.0, "trial_type": "marker", "value": text}
        | codes.get("/".join(text.split("/")[:2]), {})
        for t, text in regular.markers
        if 0 <= t < length_s and not ((parsed := parse_event_marker(text)) and parsed[:2] in listed)
    ]
    if rows:
        described = {name: {"Description": text} for name, text in _COLUMNS.items()}
        described |= {
            column: {"LongName": name, "Description": "An answer or a label."} for column, name in columns.items()
        }
        _write_table(path, sorted(rows, key=lambda row: row["onset"]), described)
