"""A reader on its thread, with everything that it passes on."""

import numpy as np

from eeglab_desktop.acquisition.reader import Reader
from eeglab_desktop.core.clock import LslClock
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.sources.registry import make_source
from tests.support import wait_until


class Reading(Reader):
    def __init__(self, address, **setup):
        super().__init__(make_source(address, LslClock()), LslClock(), DeviceSetup(source=address, **setup))
        self._queue, self._taken = self.subscribe(), []

    def __enter__(self):
        self.start()
        wait_until(lambda: self.health().state != "starting")
        return self

    def __exit__(self, *_):
        self.stop()

    def wait_for(self, n_samples):
        wait_until(lambda: self.health().n_samples >= n_samples)

    def _chunks(self):
        self._taken += [self._queue.get() for _ in range(self._queue.qsize())]
        return [chunk for chunk in self._taken if len(chunk.samples)]

    @property
    def samples(self):
        return np.concatenate([chunk.samples for chunk in self._chunks()])

    @property
    def times(self):
        return np.concatenate([chunk.times for chunk in self._chunks()])

    def sensor(self, name):
        """The description and all samples of one of the other sensors."""
        self._chunks()
        found = [each for chunk in self._taken for each in chunk.sensors if each.info.name == name]
        return found[0].info, np.concatenate([each.samples for each in found])
