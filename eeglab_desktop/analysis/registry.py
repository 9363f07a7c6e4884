"""The analyses by name. Each one listed here gets a command, and a place in the window in this order."""

from eeglab_desktop.analysis.alignment.align import Align
from eeglab_desktop.analysis.bands.bands import Bands
from eeglab_desktop.analysis.evaluation.evaluate import Evaluate
from eeglab_desktop.analysis.evoked.evoked import Evoked
from eeglab_desktop.analysis.seam import Analysis
from eeglab_desktop.analysis.sonification.sonify import Sonify
from eeglab_desktop.analysis.synchrony.synchrony import Synchrony
from eeglab_desktop.analysis.tagging.tagging import Tagging
from eeglab_desktop.analysis.tracking.tracking import Tracking

_CLASSES: tuple[type[Analysis], ...] = (
    Evaluate,
    Align,
    Sonify,
    Bands,
    Evoked,
    Tracking,
    Tagging,
    Synchrony,
)
ANALYSES = {analysis.name: analysis for analysis in _CLASSES}
