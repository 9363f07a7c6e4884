"""What new parts of a protocol start with, and the words that the editor suggests."""

from collections.abc import Collection, Sequence
from itertools import chain, count
from pathlib import Path
from string import ascii_lowercase, digits

from eeglab_desktop.experiment.buttons import NAMED_KEYS
from eeglab_desktop.experiment.outline import Part, Values
from eeglab_desktop.experiment.phrases import LANGUAGES
from eeglab_desktop.experiment.protocol import BlockSpec, Protocol

_INSTRUCTIONS = "Please sit still, look at the cross, and listen."
_NOT_TO_VERY = ["Not at all", "Very much"]

# By the key of the list that the part stands in, and its kind.
STARTERS: dict[tuple[str, str], Values] = {
    ("blocks", "page"): {"text": _INSTRUCTIONS},
    ("blocks", "consent"): {"text": "Write here what the participant agrees to."},
    ("blocks", "rest"): {"seconds": 60},
    ("blocks", "follow"): {"minutes": 20},
    ("stimuli", "table"): {"table": "stimuli.csv"},
    ("stimuli", "composed"): {"composed": 2, "seconds": 10},
    ("stimuli", "tones"): {"tones": 100},
    ("steps", "cue"): {"seconds": (1, 1), "text": "Get ready."},
    ("steps", "count-in"): {"bpm": 120},
    ("steps", "silence"): {"seconds": (5, 5)},
    ("sequences", ""): {"count": 100, "interval_s": (0.5, 0.5)},
    ("responses", "slider"): {"text": "How much do you like the music right now?", "labels": _NOT_TO_VERY},
    ("responses", "square"): {
        "text": "How does the music make you feel right now?",
        "labels": ["Unpleasant", "Pleasant", "Calm", "Excited"],
    },
    ("questions", "scale"): {"text": "How much did you like it?", "scale": (1, 5), "labels": _NOT_TO_VERY},
    ("questions", "slider"): {"text": "How much did you like it?", "slider": (0, 100), "labels": _NOT_TO_VERY},
    ("questions", "choices"): {"text": "Did you know this music?", "choices": ["yes", "no"]},
    ("questions", "typed"): {"text": "What did you think of?"},
    ("feedback", "asymmetry"): {"left": ["AF7"], "right": ["AF8"]},
    ("feedback", "model"): {"target": "rating"},
}
_NAMES: dict[tuple[str, str], Sequence[str]] = {
    ("", ""): ("my protocol", "my oddball", "my continuous rating", "my tapping", "my imagery", "pilot"),
    ("sequences", ""): ("tones", "chords", "metronome"),
    ("sounds", ""): ("standard", "deviant", "target", "novel", "omission"),
    ("responses", "press"): ("press", "tap", "yes", "no"),
    ("responses", "hold"): ("chill", "hold"),
    ("responses", "slider"): ("pleasure", "tension", "engagement"),
    ("responses", "square"): ("feeling", "emotion"),
    ("questions", ""): ("liking", "valence", "arousal", "tension"),
    ("questions", "choices"): ("familiar", "heard before"),
    ("questions", "typed"): ("thoughts", "age"),
    ("feedback", ""): ("alpha", "theta", "beta"),
    ("feedback", "model"): ("prediction",),
    ("blocks", "page"): ("instructions", "break", "thanks"),
    ("blocks", "consent"): ("consent",),
    ("blocks", "form"): ("about you", "questionnaire"),
    ("blocks", "rest"): ("baseline", "eyes open", "eyes closed"),
    ("blocks", ""): ("listening", "practice", "songs", "tones"),
}
_LABELS = {
    "condition": ["listen", "imagine", "attend", "ignore"],
    "tone": ["standard", "deviant", "target"],
    "mood": ["happy", "sad", "calm", "tense"],
    "eyes": ["open", "closed"],
}
_ELECTRODES = ("TP9", "TP10", "AF7", "AF8", "Fp1", "Fp2", "F3", "Fz", "F4", "C3", "Cz", "C4", "Pz", "O1", "Oz", "O2")
_MOST_FOLDERS = 30
_KEYS = (*NAMED_KEYS, *ascii_lowercase, *digits)


def unused_name(wishes: Sequence[str], taken: Collection[str]) -> str:
    """The first wish that is free, or else the first with a number."""
    folded = {name.casefold() for name in taken}
    names = chain(wishes, (f"{wishes[0]} {number}" for number in count(2)))
    return next(name for name in names if name.casefold() not in folded)


def blank_protocol(taken: Collection[str]) -> Protocol:
    """A protocol of one page, under a name that is not taken."""
    page = BlockSpec(kind="page", name="instructions", text=_INSTRUCTIONS)
    return Protocol(name=unused_name(["my protocol"], taken), blocks=[page])


def suggested_labels(part: Part) -> dict[str, list[str]]:
    """Names of labels, each with values: those that the protocol has already, then common ones."""
    found: dict[str, list[str]] = {}
    for other in part.lineage()[-1].walk():
        if label := other.values.get("label"):
            found.setdefault(label, [])
        for name, value in labels.items() if isinstance(labels := other.values.get("labels"), dict) else ():
            found.setdefault(name, []).append(value if isinstance(value, str) else f"{value:.15g}")
    return {name: list(dict.fromkeys(found.get(name, []) + _LABELS.get(name, []))) for name in found | _LABELS}


def suggested_folders(music: Path | None) -> dict[str, str]:
    """What a block's stimuli might be taken from: words for the user, each with what the protocol then says."""

    def folders_in(folder: Path) -> list[Path]:
        return sorted(path for path in folder.glob("[!.]*") if path.is_dir())

    found = {"All songs": "", "Each sub-folder in turn": "*"}
    for folder in folders_in(music)[:_MOST_FOLDERS] if music else ():
        found[f"{folder.name}/"] = folder.name
        if folders_in(folder):
            found[f"Each sub-folder of {folder.name}/"] = f"{folder.name}/*"
    return found


def suggested_placeholders(part: Part) -> dict[str, str]:
    """What a step's text can insert: words for the user, each with its placeholder."""
    block, names = part.lineage()[-2], ["stimulus"]
    for stimuli in block.children("stimuli"):
        labels = stimuli.values.get("labels")
        names += [stimuli.values.get("label", ""), *(labels if isinstance(labels, dict) else ())]
        names += ["style", "bpm"] * (stimuli.kind == "composed")
    return {f"Insert the {name}": f"{{{name}}}" for name in names if name}


def suggested_words(part: Part, key: str) -> Sequence[str]:
    """What a key's text, or each text in its list, might be."""
    if key == "name":
        return _NAMES.get((part.key, part.kind)) or _NAMES.get((part.key, ""), ())
    if key in ("label", "not_in_a_row"):
        return [*suggested_labels(part), *(["stimulus"] if key == "not_in_a_row" else [])]
    asked = [each for each in part.lineage()[-1].children("questions") if each.name == part.values.get("target")]
    words: dict[str, Sequence[str]] = {
        "language": list(LANGUAGES),
        "keys": _KEYS,
        **dict.fromkeys(("electrodes", "left", "right"), _ELECTRODES),
        "target": [*part.lineage()[-1].names_in("questions"), *part.lineage()[-1].names_in("responses")],
        "groups": ("A", "B", "C", "musicians", "non-musicians", "real", "sham"),
        "choices": ("yes", "no", "unsure"),
        "labels": (*_NOT_TO_VERY, "Unpleasant", "Pleasant", "Calm", "Excited", "Relaxed", "Tense"),
        "towards": [choice for each in asked for choice in each.values.get("choices", ()) if choice],
        "axes": ("valence", "arousal", "pleasure", "tension", "familiarity"),
        **dict.fromkeys(("marker", "release_marker"), ("1", "2", "3", "4", "press", "release")),
        "pattern": [*part.names_in("sounds"), "-", "?"],
    }
    return words.get(key, ())
