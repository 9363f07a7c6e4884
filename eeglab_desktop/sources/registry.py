"""From an address to the source that serves it."""

from collections.abc import Callable

from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.packages import require
from eeglab_desktop.core.plugins import load_class, plugins
from eeglab_desktop.sources.source import Source

# Each is imported only when it is used, and is called with the address and the clock.
_SOURCES = {
    "osc": (".osc:OscSource", "osc://127.0.0.1:5000"),
    "lsl": (".lsl:LslSource", "lsl://NAME"),
    "rda": (".rda:RdaSource", "rda://HOST:51244"),
    "brainflow": (".brainflow:BrainFlowSource", "brainflow://cyton?serial_port=COM3"),
    "replay": (".replay:ReplaySource", "replay:FILE"),
    "sim": (".simulator:SimulatedParticipant", "sim:muse"),
}


def make_source(address: str, clock: Clock) -> Source:
    """Return the source that serves an address. It is not open yet."""
    scheme, colon, _ = address.strip().partition(":")
    where = _SOURCES[scheme.lower()][0] if scheme.lower() in _SOURCES else plugins("sources").get(scheme.lower())
    if not colon or not where:
        examples = ", ".join(example for _, example in _SOURCES.values())
        raise UserError(f"'{address}' is not a source. Write it like one of these: {examples}.")
    if scheme.lower() == "brainflow":
        require("brainflow")
    make: Callable[[str, Clock], Source] = load_class(where, __package__)
    return make(address.strip(), clock)
