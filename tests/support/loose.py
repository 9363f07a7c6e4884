"""A session of rests on a manual clock, in which the test decides what the electrodes pick up."""

from dataclasses import replace

import numpy as np

from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.experiment.planning import RATING, as_question
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.study import Study


def rests(n_trials, seconds=8.0):
    trials = [
        Item(kind="rest", stimulus=f"rest {n}", duration_s=seconds, fixation_s=1, questions=("rating",))
        for n in range(n_trials)
    ]
    return Plan(
        protocol="check", seed=0, questions=(as_question(RATING),), items=(*trials, Item(kind="page", text="Thanks"))
    )


class Cap:
    """The EEG is 10 microvolts of noise. Electrodes in `noisy` get 400, and those in `flat` none."""

    def __init__(self, folder, source="sim:muse"):
        self.noisy, self.flat, rng = [], [], np.random.default_rng(0)
        self.station = station = Station(Settings(), ManualClock())
        station.choose(Study.open_or_create(folder), "P01")
        simulator = station.connect(DeviceSetup(source=source, delay_ms=0)).source
        read = simulator.read

        def planted(timeout_s):
            if chunk := read(timeout_s):
                samples = rng.normal(0, 10, chunk.samples.shape).astype(np.float32)
                samples[:, self.noisy] *= 40
                samples[:, self.flat] = 0
                return replace(chunk, samples=samples)
            return None

        simulator.read = planted
        self.wait(2)

    def wait(self, seconds):
        for _ in range(round(4 * seconds)):
            self.station.advance(0.25)

    def until(self, *phases):
        for _ in range(2000):
            if (step := self.station.session.runner.step).phase in phases:
                return step
            self.wait(0.25)
        raise AssertionError(f"stuck at {step}")

    def answer(self, value=3):
        self.station.session.answer(self.until("question"), value)
