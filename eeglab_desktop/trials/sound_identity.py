"""Which trials held the same sound, whatever it was called."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eeglab_desktop.core.files import file_hash
from eeglab_desktop.core.text import folded
from eeglab_desktop.study.journal import planned_item
from eeglab_desktop.trials.selection import Example


class SoundIdentities:
    """Names what was heard: the file's content, the place in it, and the order of any sequence's sounds.

    A trial with no sound on record is known by the name of its stimulus.
    """

    def __init__(self) -> None:
        self._plans: dict[Path, dict[str, Any]] = {}
        self._hashes: dict[Path, str] = {}

    def of(self, example: Example) -> str:
        """A short key that is the same in every participant who heard the same."""
        trial = example.trial
        content = trial.sha256 or self._imported_hash(example)
        start_s = round(float(self._item(example).get("start_s", 0)), 3) if trial.sha256 else 0.0
        sounds = [event.name for event in trial.events if event.kind == "sound"]
        facts = [content or folded(trial.stimulus), start_s, sounds]
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]

    def is_rest(self, example: Example) -> bool:
        """Whether the protocol had silence here."""
        return self._item(example).get("kind") == "rest"

    def _item(self, example: Example) -> Mapping[str, Any]:
        session = example.session
        if session.folder not in self._plans:
            self._plans[session.folder] = session.description().get("plan", {})
        return planned_item(self._plans[session.folder], example.trial)

    def _imported_hash(self, example: Example) -> str:
        path = example.session.folder / example.trial.audio
        if path not in self._hashes:
            audio = example.session.audio_of(example.trial) if example.trial.audio else None
            self._hashes[path] = file_hash(audio[0]) if audio else ""
        return self._hashes[path]
