"""From an address to the source that serves it."""

from collections.abc import Callable
from importlib import import_module

from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.sources.source import Source

# Each is imported only when it is used, and is called with the address and the clock.
_SOURCES = {
    "osc": ("osc", "OscSource", "osc://127.0.0.1:5000"),
    "lsl": ("lsl", "LslSource", "lsl://NAME"),
    "rda": ("rda", "RdaSource", "rda://HOST:51244"),
    "brainflow": ("brainflow", "BrainFlowSource", "brainflow://cyton?serial_port=COM3"),
    "replay": ("replay", "ReplaySource", "replay:FILE"),
    "sim": ("simulator", "SimulatedParticipant", "sim:muse"),
}


def make_source(address: str, clock: Clock) -> Source:
    """A source that is not open yet."""
    scheme, colon, _ = address.strip().partition(":")
    if not colon or scheme.lower() not in _SOURCES:
        examples = ", ".join(example for _, _, example in _SOURCES.values())
        raise UserError(f"'{address}' is not a source. Write it like one of these: {examples}.")
    module, name, _ = _SOURCES[scheme.lower()]
    make: Callable[[str, Clock], Source] = getattr(import_module(f"eeglab_desktop.sources.{module}"), name)
    return make(address.strip(), clock)
