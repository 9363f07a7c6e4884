"""A short oddball session of the simulated participant, on a manual clock."""

from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.experiment.planning import make_plan
from eeglab_desktop.experiment.protocol import Protocol
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study


def oddball_station(folder, source, count):
    """A station whose session has just begun."""
    sounds = [
        {"name": "low", "hz": 1000, "labels": {"tone": "standard"}},
        {"name": "high", "hz": 1200, "percent": 20, "labels": {"tone": "<b>deviant"}},
    ]
    protocol = {
        "format": 2,
        "name": "tones",
        "sequences": [{"name": "tones", "count": count, "interval_s": [0.5, 0.6], "sounds": sounds}],
        "blocks": [{"kind": "listen", "name": "tones", "stimuli": [{"sequence": "tones"}]}],
    }
    station = Station(Settings.load(), ManualClock())
    station.choose(Study.open_or_create(folder), "P01")
    station.connect(DeviceSetup(source=source))
    station.advance(1.0)
    station.start_session(make_plan(Protocol.model_validate(protocol), None, 0, "P01").plan)
    return station


def run_for(station, seconds):
    for _ in range(round(4 * seconds)):
        station.advance(0.25)
