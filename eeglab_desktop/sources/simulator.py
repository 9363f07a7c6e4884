"""The simulated participant: wears a headset, hears what is played, and rates it."""

import zlib
from dataclasses import dataclass

import numpy as np

from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import Array, Channel, Chunk, StreamInfo
from eeglab_desktop.sources.address import Address
from eeglab_desktop.sources.simulated_head import BrainState, SimulatedHead
from eeglab_desktop.sources.simulated_sensors import SimulatedSensors

_LAB64 = (
    "Fp1 Fz F3 F7 FT9 FC5 FC1 C3 T7 TP9 CP5 CP1 Pz P3 P7 O1 Oz O2 P4 P8 TP10 CP6 CP2 Cz C4 T8 FT10 FC6 FC2 F4 F8 Fp2 "
    "AF7 AF3 AFz F1 F5 FT7 FC3 C1 C5 TP7 CP3 P1 P5 PO7 PO3 POz PO4 PO8 P6 P2 CPz CP4 TP8 C6 C2 FC4 FT8 F6 AF8 AF4 F2 Iz"
)
# Electrodes, sampling rate, and the offset at which the amplifier rests.
HEADSETS = {
    "muse": ("TP9 AF7 AF8 TP10", 256, 850.0),
    "emotiv": ("AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4", 128, 4200.0),
    "lab19": ("Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2", 1000, 0.0),
    "lab64": (_LAB64, 2500, 0.0),
}
_STEP_S = 0.04
_RESPONSE_S = 0.4
_SONGS_TO_TIRE = 40
_FEELING_PERIODS_S = (15.0, 60.0)  # a feeling rises and falls with a piece's phrases and sections


@dataclass(frozen=True)
class _Hearing:
    stimulus: str
    onset_times: Array
    end: float
    deviant_times: Array | None = None


class SimulatedParticipant:
    """A source whose simulated EEG and ratings respond to the music that is played.

    `sim:HEADSET?seed=0&strength=1&evoked=1`. `strength` scales the taste, `evoked` the response to onsets,
    and `mismatch` the further response to a sequence's rare sounds. Each of the last two is like the one before it
    unless given.
    Three more options are 0 unless given. `drift` lets the EEG's rhythms wander by that many song-to-song deviations,
    `stick` is the correlation of a rating with the one before, and `tire` is the stars lost over 40 songs.
    """

    def __init__(self, address: str, clock: Clock) -> None:
        parsed = Address.parse(address, ("seed", "strength", "evoked", "mismatch", "drift", "stick", "tire", "sensors"))
        if parsed.target not in HEADSETS:
            raise UserError(f"There is no simulated '{parsed.target}'. Use sim:{', sim:'.join(HEADSETS)}.")
        electrodes, self._rate, self._offset_uv = HEADSETS[parsed.target]
        self._seed = int(parsed.number("seed", 0, 2**32) or 0)
        strength, evoked = parsed.number("strength", 0, 10), parsed.number("evoked", 0, 10)
        self._strength = 1.0 if strength is None else strength
        self._evoked = self._strength if evoked is None else evoked
        mismatch = parsed.number("mismatch", 0, 10)
        self._mismatch = self._evoked if mismatch is None else mismatch
        self._drift, self._tire = parsed.number("drift", 0, 10) or 0.0, parsed.number("tire", 0, 4) or 0.0
        self._stick = parsed.number("stick", 0, 0.95) or 0.0
        self._given: dict[str, int] = {}
        self._mood = 0.0
        self._clock = clock
        channels = tuple(Channel(name) for name in electrodes.split())
        self._info = StreamInfo(f"Simulated participant ({parsed.target})", channels, self._rate, simulated=True)
        self._has_sensors = parsed.target == "muse" and parsed.number("sensors", 0, 1) != 0
        self._hearing: _Hearing | None = None
        self._state_for: str | None = None
        self._eyes_closed = False
        self._felt: float | None = None

    def rating(self, stimulus: str) -> int:
        """1 to 5, the same at every hearing, and unrelated to how the song sounds: only the EEG can tell it.

        With `stick` or `tire`, a song's rating is settled when it is first heard.
        """
        return self._given.get(stimulus) or self._own_rating(stimulus)

    def _own_rating(self, stimulus: str) -> int:
        return int(np.random.default_rng([self._seed, zlib.crc32(stimulus.encode(errors="replace"))]).integers(1, 6))

    def hear(self, stimulus: str, onset_times: Array, end: float, deviant_times: Array | None = None) -> None:
        if stimulus not in self._given:
            carried = self._stick if self._given else 0.0
            self._mood = carried * self._mood + np.sqrt(1 - carried**2) * (self._own_rating(stimulus) - 3)
            freshness = 0.5 - min(1.0, len(self._given) / _SONGS_TO_TIRE)
            self._given[stimulus] = int(np.clip(round(3 + self._mood + self._tire * freshness), 1, 5))
        self._hearing = _Hearing(stimulus, onset_times, end, deviant_times)

    def feeling(self, stimulus: str, seconds: float, axis: int = 0) -> float:
        """From -1 to 1: three slow waves, unrelated to the sound. The first axis centres on the song's rating."""
        rng = np.random.default_rng([self._seed, zlib.crc32(stimulus.encode(errors="replace")), 1 + axis])
        waves = np.sin(2 * np.pi * (seconds / rng.uniform(*_FEELING_PERIODS_S, 3) + rng.random(3)))
        centre = rng.uniform(-0.5, 0.5) if axis else (self.rating(stimulus) - 3) / 4
        return float(np.clip(centre + 0.3 * waves.sum(), -1, 1))

    def feel(self, value: float | None) -> None:
        """While a rating is traced, the EEG follows this value from -1 to 1, as it would a rating from 1 to 5."""
        self._felt = value

    def close_eyes(self, closed: bool) -> None:
        self._eyes_closed = closed

    def open(self) -> StreamInfo:
        self._start = self._clock.now()
        # The start time joins the seed, or a second session would repeat the first one's noise and be recognised.
        rng = np.random.default_rng([self._seed, round(self._start * 1000)])
        self._head = SimulatedHead([channel.name for channel in self._info.channels], self._rate, rng, self._drift)
        self._state = self._head.state(0.0)
        self._ready = np.empty((len(self._info.channels), 0))
        self._n_sent = 0
        self._sensors = SimulatedSensors(self._start, rng.spawn(1)[0])  # which takes no number from the EEG's
        return self._info

    def read(self, timeout_s: float) -> Chunk | None:
        self._clock.sleep(min(timeout_s, _STEP_S))
        now = self._clock.now()
        n_due = min(int((now - self._start) * self._rate) - self._n_sent, 5 * self._rate)
        if n_due <= 0:
            return None
        hearing = self._hearing
        while self._ready.shape[1] < n_due:
            self._follow(hearing if hearing and now < hearing.end else None)
            self._ready = np.hstack([self._ready, self._head.next_second(self._felt_state(), self._eyes_closed)])
        eeg_uv, self._ready = self._ready[:, :n_due], self._ready[:, n_due:]
        times = self._start + (self._n_sent + np.arange(n_due)) / self._rate
        self._n_sent += n_due
        if hearing:
            onsets = hearing.onset_times
            onsets = onsets[(onsets > times[0] - _RESPONSE_S) & (onsets < min(times[-1], hearing.end))]
            eeg_uv = eeg_uv + self._evoked * self._head.evoked(times - onsets[:, None])
        if hearing and (deviants := hearing.deviant_times) is not None:
            deviants = deviants[(deviants > times[0] - _RESPONSE_S) & (deviants < min(times[-1], hearing.end))]
            eeg_uv = eeg_uv + self._mismatch * self._head.mismatch(times - deviants[:, None])
        sensors = self._sensors.until(float(times[-1])) if self._has_sensors else ()
        return Chunk((eeg_uv.T + self._offset_uv).astype(np.float32), now, times, sensors=sensors)

    def _follow(self, hearing: _Hearing | None) -> None:
        stimulus = hearing.stimulus if hearing else None
        if stimulus != self._state_for:
            liking = 0.0 if stimulus is None else (self.rating(stimulus) - 3) / 4
            self._state, self._state_for = self._head.state(self._strength * liking), stimulus

    def _felt_state(self) -> BrainState:
        if self._felt is None:
            return self._state
        of_song = 0.0 if self._state_for is None else (self.rating(self._state_for) - 3) / 4
        return self._head.shifted(self._state, self._strength * (self._felt / 2 - of_song))

    def close(self) -> None:
        pass
