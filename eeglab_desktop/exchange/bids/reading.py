"""A BIDS-EEG folder's events as trials."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from eeglab_desktop.core.channels import canonical_name
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import ChannelKind, Recording
from eeglab_desktop.core.tables import parse_number, read_rows, read_text
from eeglab_desktop.core.text import folded
from eeglab_desktop.exchange.bids import ds002721
from eeglab_desktop.exchange.formats.recordings import LAB_SUFFIXES, read_recording
from eeglab_desktop.exchange.gate.identity import stranger_warnings
from eeglab_desktop.exchange.incoming import IncomingTrial
from eeglab_desktop.study.breaks import BREAK
from eeglab_desktop.study.journal import PULSE_HEADINGS
from eeglab_desktop.study.study import checked_code
from eeglab_desktop.study.xdf import WRITER

_LOSSES = ("eeg_lost_s", "sound_dry_s")
NOT_ANSWERS = (
    "onset",
    "duration",
    "sample",
    "value",
    "HED",
    "stimulus",
    "stim_file",
    "stim_start",
    "excluded",
    *_LOSSES,
    *PULSE_HEADINGS,
)
CUT = "BAD_not_playing"
_Line = dict[str, str]


def _table(path: Path) -> list[_Line]:
    """Rows without their empty cells."""
    header, *rows = [row.cells for row in (read_rows(path) if path.is_file() else [])] or [[]]
    return [{name: cell for name, cell in zip(header, row, strict=False) if cell not in ("", "n/a")} for row in rows]


def _json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(read_text(path))) if path.is_file() else {}
    except (ValueError, TypeError) as error:
        raise UserError(f"{path} is not valid JSON ({error}). Mend it.") from error


def _sidecar(eeg_file: Path, ending: str) -> Path:
    return eeg_file.with_name(f"{eeg_file.stem.removesuffix('_eeg')}_{ending}")


def _load(eeg_file: Path) -> Recording:
    recording = read_recording(eeg_file)
    listed = {canonical_name(line.get("name", "")): line for line in _table(_sidecar(eeg_file, "channels.tsv"))}
    channels = []
    for channel in recording.info.channels:
        line = listed.get(channel.name, {})
        stated = line.get("type", "EEG").upper()
        kind: ChannelKind = (
            channel.kind if stated == "EEG" or channel.kind == "aux" else "eog" if "EOG" in stated else "aux"
        )
        channels.append(replace(channel, kind=kind, bad=channel.bad or line.get("status") == "bad"))
    simulated = _json(_sidecar(eeg_file, "eeg.json")).get("Simulated") is True
    info = replace(recording.info, channels=tuple(channels), simulated=simulated)
    pauses = [
        parse_number(line.get("onset", "")) for line in _table(_sidecar(eeg_file, "events.tsv")) if _is_break(line)
    ]
    rows = np.searchsorted(recording.times, [onset - 1e-6 for onset in pauses if onset is not None]).tolist()
    breaks = {*recording.breaks, *(row for row in rows if 0 < row < len(recording.times))}
    # The table of channels may have settled what the file's own names left in doubt.
    doubts = stranger_warnings(recording.info)
    warnings = (*(warning for warning in recording.warnings if warning not in doubts), *stranger_warnings(info))
    return replace(recording, info=info, breaks=tuple(sorted(breaks)), warnings=warnings)


def _is_break(line: _Line) -> bool:
    """As this program, MNE, EEGLAB and BrainVision name a pause."""
    names = (folded(line.get(column, "")).rstrip("/") for column in ("trial_type", "value"))
    return any(name in (folded(BREAK), "edge boundary", "boundary", "new segment") for name in names)


def read_bids(folder: Path) -> list[IncomingTrial]:
    """Return the trials that the events of a BIDS-EEG folder describe."""
    is_ours = WRITER in str(_json(folder / "dataset_description.json").get("GeneratedBy"))
    codes = {line.get("participant_id"): line.get("code") for line in _table(folder / "participants.tsv") if is_ours}
    found = [*folder.glob("sub-*/eeg/*_eeg.*"), *folder.glob("sub-*/ses-*/eeg/*_eeg.*")]
    trials = []
    for eeg_file in sorted(path for path in found if path.suffix.lower() in LAB_SUFFIXES):
        subject, session = eeg_file.relative_to(folder).parts[:2]
        events = _sidecar(eeg_file, "events.tsv")
        common = IncomingTrial(
            events.name,
            checked_code(codes.get(subject) or subject.removeprefix("sub-")),
            "",
            eeg_file,
            checked_code(session.removeprefix("ses-"), "session") if session != "eeg" else "",
            load=partial(_load, eeg_file),
            warnings=tuple(map(str, _json(_sidecar(eeg_file, "eeg.json")).get("Warnings") or ())) if is_ours else (),
        )
        try:
            trials += _trials_of(
                folder, common, _table(events), _json(events.with_suffix(".json")) if is_ours else None
            )
        except (KeyError, ValueError) as error:
            raise UserError(f"{events} cannot be read as events ({error!r}). Check its onsets and codes.") from error
    if not trials:
        raise UserError(
            f"{folder} has no EEG files with events that last. If its signals are not downloaded yet, get them."
        )
    return trials


def _trials_of(
    folder: Path, common: IncomingTrial, lines: list[_Line], ours: dict[str, Any] | None
) -> list[IncomingTrial]:
    """`ours` describes the columns of an export of this program's own, whose answers come back as they were."""
    if n_unplaced := sum(folded(line.get("onset", "nan")) == "nan" for line in lines):
        common = common.with_warnings(f"{common.place}: events with no onset were left out: {n_unplaced}.")
        lines = [line for line in lines if folded(line.get("onset", "nan")) != "nan"]
    coded = [
        (float(line["onset"]), int(line["trial_type"])) for line in lines if line.get("trial_type", "").isdecimal()
    ]
    if ds002721.uses_its_codes(coded):
        runs = ds002721.decode_run(coded)
        return [
            replace(common, stimulus=str(clip), onset_s=t, duration_s=ds002721.CLIP_S, answers=said)
            for t, clip, said in runs
        ]
    if coded and "ds002721" in str(_json(folder / "dataset_description.json").get("DatasetDOI")):
        return []  # one of its rests
    spans = [(float(line["onset"]), parse_number(line.get("duration", "")) or 0.0, line) for line in lines]
    cuts = [(onset, onset + duration) for onset, duration, line in spans if line.get("trial_type") == CUT]
    names_stimuli = ours is not None or any("stimulus" in line or "stim_file" in line for line in lines)
    trials: list[IncomingTrial] = []
    for onset, duration, line in spans:
        stimulus = (
            line.get("stimulus")
            or line.get("stim_file")
            or ("" if names_stimuli else f"{common.eeg_file.stem} {onset:g}")
        )
        if not stimulus or duration <= 0 or _is_break(line) or line.get("trial_type", "").upper().startswith("BAD"):
            continue
        if trials and trials[-1].onset_s == onset:  # a second event about the same EEG
            continue
        said = {
            name: text for name, text in line.items() if name not in NOT_ANSWERS and not (ours and name == "trial_type")
        }
        answers = {
            (ours.get(name, {}).get("LongName", name) if ours else folded(name)): (
                (text if ours else folded(text)) if (number := parse_number(text)) is None else number
            )
            for name, text in said.items()
        }
        audio = (folder / "stimuli" / line.get("stim_file", "")).resolve()
        is_whole_song = not parse_number(line.get("stim_start", "")) and audio.is_relative_to(folder.resolve())
        trials.append(
            replace(
                common,
                stimulus=stimulus,
                onset_s=onset,
                duration_s=duration,
                answers=answers,
                audio_file=audio if is_whole_song and audio.is_file() else None,
                excluded=line.get("excluded") == "true",
                cuts=tuple(cut for cut in cuts if onset <= cut[0] < onset + duration),
            )
        )
    return trials
