"""Where the manual is, and which of its pages explains a warning or an error."""

import re
from pathlib import Path

from eeglab_desktop.core.resources import resource_path

CONTENTS, TROUBLESHOOTING = "README.md", "troubleshooting.md"
# A message is matched by its subject, since many come from files or other processes as plain sentences.
# The first page whose words it contains is taken, so narrow subjects stand above broad ones.
_SUBJECTS = {
    "installing.md": r"package|not installed|pip install|library could not",
    "care.md": r"consent|withdraw|personal",
    "pulses.md": r"pulse|trigger",
    "cleaning.md": r"cleaning|recipe|ICA\b|eye component|interpolated",
    "synchrony.md": r"synchrony|listeners",
    "tracking.md": r"tracking|response function",
    "tagging.md": r"tagging|neighbouring bins|harmonic",
    "evoked.md": r"epoch|evoked",
    "statistics.md": r"cannot be sure|same order|no test|contrast",
    "feedback.md": r"feedback",
    "protocols.md": r"protocol|toml\b",
    "live.md": r"prediction|shuffler|replay|spotify",
    "calibration.md": r"calibrat|chance|model",
    TROUBLESHOOTING: r"disk|damaged|restore|unexpected|did not expect|firewall|rescue|resume",
    "data.md": r"import|export|trial table|column|sampling rate|(csv|edf|bdf|xdf|vhdr|fif|set|xlsx)\b",
    "sound.md": r"sound|song|playlist|music|volume",
    "headsets.md": (
        r"headset|phone|electrode|contact|impedance|LSL|UDP|OSC\b|serial|bluetooth|mind monitor|stream|amplifier"
    ),
    "analyses.md": r"condition|analys",
    "studies.md": r"study|participant",
}


def manual_folder() -> Path:
    """The manual's pages, which are `docs/` in a checkout and lie among the resources once installed."""
    installed = resource_path("manual")
    return installed if installed.is_dir() else installed.parents[1] / "docs"


def page_about(message: str) -> str:
    """The file name of the page that is most likely to help with a message."""
    pages = (page for page, words in _SUBJECTS.items() if re.search(rf"(?<![a-z])({words})", message, re.IGNORECASE))
    return next(pages, TROUBLESHOOTING)
