"""The lab's equipment that outlasts a session: the sound device, the outgoing markers, and the tests of them."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from eeglab_desktop.audio.player import (
    DevicePlayer,
    NoSoundDevice,
    Player,
    SilentPlayer,
    play_to_end,
    require_audible,
)
from eeglab_desktop.audio.tones import volume_sample
from eeglab_desktop.core.clock import Clock, ManualClock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.experiment.plan import LOUDNESS_LUFS
from eeglab_desktop.station.headset import Headset
from eeglab_desktop.station.headset_delay import measure_headset_delay
from eeglab_desktop.station.marker_outputs import MarkerOutlet


class Equipment:
    """Opens each device when it is first needed, and keeps it open.

    A test and a session must not share the sound device. So a test begins under the station's `lock`, and only if
    `require_idle` does not raise; while it runs, `busy` says why no session can start.
    """

    def __init__(
        self,
        settings: Settings,
        clock: Clock,
        headset: Headset,
        lock: threading.RLock,
        require_idle: Callable[[], None],
    ) -> None:
        self._settings, self._clock, self._headset = settings, clock, headset
        self._lock, self._require_idle = lock, require_idle
        self.player: Player | None = None
        self.marker_outlet: MarkerOutlet | None = None
        self.sends_markers = True
        self.busy = ""

    @property
    def is_silent(self) -> bool:
        """Whether songs are played without sound, as they are for a simulated participant with no sound device."""
        player = self.player
        return player is not None and player.silent

    def open_player(self) -> Player:
        """The sound device. Only a simulated participant may go without one."""
        if self.player and self.player.is_alive() and not self.player.silent:
            return self.player
        self.close_player()
        try:
            if isinstance(self._clock, ManualClock):
                raise NoSoundDevice("A simulation that runs faster than real time cannot be heard.")
            self.player = self._open_device()
        except NoSoundDevice:
            if not self._headset.simulated:
                raise
            self.player = SilentPlayer(self._clock)
        return self.player

    def _open_device(self) -> DevicePlayer:
        delays_ms = self._settings.sound_delays_ms
        player = DevicePlayer.from_settings(self._clock, self._settings)
        if player.device_name in delays_ms:  # stored without a route: it must not follow the sound to another one
            delays_ms.setdefault(player.name, delays_ms.pop(player.device_name))
        return player

    def close_player(self) -> None:
        """Let go of the sound device. The next `open_player` reads the settings anew."""
        if self.player:
            self.player.close()
            self.player = None

    def open_marker_outlet(self) -> None:
        """Offer this program's markers as an LSL stream from now on."""
        if self.sends_markers:
            self.marker_outlet = self.marker_outlet or MarkerOutlet()

    @contextlib.contextmanager
    def reserved(self, what: str) -> Iterator[None]:
        """Keep the equipment from sessions meanwhile. `what` names the test, such as "the volume test"."""
        with self._lock:
            self._require_idle()
            self.busy = f"Wait for {what} to end."
        try:
            yield
        finally:
            self.busy = ""

    @contextlib.contextmanager
    def testing(self, what: str) -> Iterator[Player]:
        """The sound device, which is `reserved` meanwhile."""
        with self.reserved(what):
            yield self.open_player()

    def test_volume(self) -> None:
        """Play a sample as loud as the songs will be. Blocks for a few seconds."""
        with self.testing("the volume test") as player:
            require_audible(player)
            play_to_end(player, self._clock, volume_sample(player.rate_hz, LOUDNESS_LUFS))

    def measure_headset_delay(self) -> float:
        """The headset's own delay in milliseconds. Blocks for some twenty seconds."""
        with self.testing("the delay measurement") as player:
            if not self._headset.reader:
                raise UserError("Connect the headset first.")
            return measure_headset_delay(self._headset.reader, player)

    def close(self) -> None:
        """Close every device. A test that is still running ends with an error, once its device has gone."""
        self.busy = ""
        self.close_player()
        self.marker_outlet = None
