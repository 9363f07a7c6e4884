"""The headset's lines: how its samples arrive, and whether they look like EEG."""

from collections import Counter
from queue import SimpleQueue

import numpy as np

from eeglab_desktop.acquisition.contact import BAD, estimate
from eeglab_desktop.core.sample_times import robust_period
from eeglab_desktop.core.signal_checks import (
    amplitudes_uv,
    dead_channel_warnings,
    listed,
    noise_warnings,
    scale_warnings,
)
from eeglab_desktop.core.stream import GAP_S, Array, Chunk, StreamInfo
from eeglab_desktop.doctor.acceptance.result import Line, judged, untested
from eeglab_desktop.dsp.artefacts import bridge_missing
from eeglab_desktop.dsp.spectra import MAINS_HZ, power_density
from eeglab_desktop.station.recording import Recorded
from eeglab_desktop.station.signal_check import check_signal
from eeglab_desktop.study.journal import Event
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.xdf import Part

_RATE_LIMIT, _LOSS_LIMIT, _JITTER_LIMIT_MS, _HUM_LIMIT_UV = 0.003, 0.001, 50.0, 40.0
_LEAST_S, _PIECE_S, _MOST_PIECES = 10.0, 3.0, 20
_CONNECTION = "Charge the headset, bring it nearer to its receiver, and use a cable in place of Wi-Fi."
_TOO_LITTLE = (f"Less than {_LEAST_S:g} s of EEG came.", "Keep the headset sending for the whole test.")


class Packets:
    """Notes when each chunk of a subscription arrived, and lets go of its samples."""

    def __init__(self, chunks: SimpleQueue[Chunk]) -> None:
        self.chunks = chunks
        self._rows: list[tuple[int, float, float]] = []
        self._count = 0

    def update(self) -> None:
        """Take what has come since the last call."""
        for chunk in (self.chunks.get() for _ in range(self.chunks.qsize())):
            self._count += chunk.lost + len(chunk.samples)
            if chunk.times is not None and len(chunk.times):
                self._rows.append((self._count, chunk.arrival, float(chunk.times[-1])))

    def columns(self) -> Array:
        """(3, n_chunks): the samples sent so far, known losses included; the arrival; and the last sample's time."""
        return np.array(self._rows, float).reshape(-1, 3).T


def stream_lines(info: StreamInfo, packets: Packets, recorded: Recorded, events: list[Event]) -> list[Line]:
    """Rate, loss, gaps and jitter. The rate comes from arrivals, since a sender's stamps may only repeat its claim."""
    counts, arrivals, stamps = packets.columns()
    gaps_s = [event["end"] - event["time"] for event in events if event["event"] == "gap"]
    found = f"{len(gaps_s)}, the longest of {max(gaps_s):.2f} s." if gaps_s else f"None longer than {GAP_S:g} s."
    gaps = judged("Gaps", not gaps_s, found, _CONNECTION)
    if len(counts) < 2 or arrivals[-1] - arrivals[0] < _LEAST_S:
        rate, loss, no_gaps, jitter = (untested(name, *_TOO_LITTLE) for name in ("Rate", "Loss", "Gaps", "Jitter"))
        return [rate, loss, gaps if gaps_s else no_gaps, jitter]
    period_s = robust_period(counts, arrivals, (arrivals[-1] - arrivals[0]) / (counts[-1] - counts[0]))
    jitter = _jitter(counts, stamps if info.stamped else arrivals, period_s, info.stamped)
    return [_rate(1 / period_s, info.rate_hz), _loss(recorded), gaps, jitter]


def _rate(true_hz: float, stated_hz: float) -> Line:
    found = f"{true_hz:.2f} Hz arrive, and {stated_hz:g} Hz are stated (limit {100 * _RATE_LIMIT:g} % apart)."
    advice = "Set the same rate in the headset's program and in the source's address; if they agree, samples get lost."
    return judged("Rate", abs(true_hz / stated_hz - 1) <= _RATE_LIMIT, found, advice)


def _loss(recorded: Recorded) -> Line:
    n_lost = recorded.lost_samples
    n_sent = recorded.n_samples + n_lost
    found = f"{n_lost:,} of {n_sent:,} samples are known to be lost (limit {100 * _LOSS_LIMIT:g} %)."
    if n_lost <= _LOSS_LIMIT * n_sent:
        return Line("Loss", "passed", f"{found} With no counter or exact stamps, up to 0.3 % can go unseen.")
    return Line("Loss", "failed", found, _CONNECTION)


def _jitter(counts: Array, times: Array, period_s: float, is_stamped: bool) -> Line:
    jitter_ms = 1000 * float(np.percentile(np.abs(np.diff(times) - np.diff(counts) * period_s), 95))
    what = "Timestamps" if is_stamped else "Arrivals, which stand in for timestamps,"
    found = f"{what} keep step within {jitter_ms:.1f} ms in 95 % of packets (limit {_JITTER_LIMIT_MS:g} ms)."
    return judged("Jitter", jitter_ms <= _JITTER_LIMIT_MS, found, f"Close other programs. {_CONNECTION}")


def signal_lines(session: Session, part: Part | None, is_worn: bool) -> list[Line]:
    """Channels, mains and alpha. Electrodes that touch nothing are flat or hum by right, so they are not judged."""
    names = ("Channels", "Mains", "Alpha")
    if not part:
        return [untested(name, "The recording cannot be read.", "Mend the disk first.") for name in names]
    info = part.info
    if not is_worn:
        return [untested(name, "Nobody wore the headset.", "Run the test with a wearer.") for name in names]
    if not info.good_columns:
        return [untested(name, "No channel is good EEG.", "Edit the channels in the Connect tab.") for name in names]
    if part.n_samples < _LEAST_S * info.rate_hz:
        return [untested(name, *_TOO_LITTLE) for name in names]
    size = round(_PIECE_S * info.rate_hz)
    firsts = np.linspace(0, part.n_samples - size, min(_MOST_PIECES, part.n_samples // size)).astype(int)
    pieces = [part.samples(first, first + size) for first in firsts]
    return [_channels(pieces, info), _mains(pieces, info), _alpha(session)]


def _channels(pieces: list[Array], info: StreamInfo) -> Line:
    """`pieces` are stretches from all over the recording, each (n_samples, n_channels)."""
    samples, names, columns = np.concatenate(pieces), list(info.good_columns), list(info.good_columns.values())
    amplitudes = amplitudes_uv(samples, info)
    faults = scale_warnings(amplitudes, "") or dead_channel_warnings(samples, info) or noise_warnings(samples, info)
    faults = faults or _copies(samples, info)
    if not faults:
        electrodes = (
            each for piece in pieces for each in estimate(piece[:, columns].T, info.rate_hz, names).electrodes
        )
        n_bad = Counter(electrode.name for electrode in electrodes if electrode.grade == BAD)
        if loose := [name for name in names if n_bad[name] > len(pieces) / 4]:
            faults = [f"These channels are often flat, clipped or noisy: {listed(loose)}."]
    if faults:
        advice = "Refit those electrodes in the Signal tab, and check the channels' units in the Connect tab."
        return judged("Channels", False, " ".join(fault.strip() for fault in faults), advice)
    found = f"All {len(names)} swing like EEG, by {min(amplitudes.values()):.0f} to {max(amplitudes.values()):.0f} µV."
    n_marked = len(info.eeg_columns) - len(names)
    return Line("Channels", "passed", found + (f" Left out as marked bad: {n_marked}." if n_marked else ""))


def _copies(samples: Array, info: StreamInfo) -> list[str]:
    """Name channels that repeat another one value for value, as two electrodes never do."""
    firsts: dict[bytes, str] = {}
    pairs = [(firsts.setdefault(samples[:, at].tobytes(), name), name) for name, at in info.good_columns.items()]
    copies = [f"{name} of {first}" for first, name in pairs if name != first]
    return [f"These channels are copies: {listed(copies)}. Check the headset's program."] if copies else []


def _mains(pieces: list[Array], info: StreamInfo) -> Line:
    if info.rate_hz < 2 * (max(MAINS_HZ) + 2):
        return untested("Mains", f"At {info.rate_hz:g} Hz the hum cannot be told from EEG.", "Use a higher rate.")
    columns = list(info.good_columns.values())
    spectra = [power_density(bridge_missing(piece[:, columns].T), info.rate_hz) for piece in pieces]
    hz, density = spectra[0][0], np.median([density for _, density in spectra], axis=0)
    hum_uv = np.array([np.sqrt(density[:, np.abs(hz - mains) <= 2].sum(axis=1) * hz[1]) for mains in MAINS_HZ])
    if not (worst_uv := np.nanmax(hum_uv)) > 0:
        return untested("Mains", "The channels hold no signal.", "Mend the channels first.")
    mains, channel = np.argwhere(hum_uv == worst_uv)[0]
    name = list(info.good_columns)[channel]
    found = f"At most {worst_uv:.1f} µV RMS, at {MAINS_HZ[mains]:g} Hz in {name} (limit {_HUM_LIMIT_UV:g} µV)."
    advice = "Refit the ground and the reference, and move power supplies and their cables away."
    return judged("Mains", worst_uv <= _HUM_LIMIT_UV, found, advice)


def _alpha(session: Session) -> Line:
    alpha = check_signal(session)["alpha"]
    if "ratio" not in alpha:
        return untested("Alpha", alpha["summary"], "Run the full test, with no loss during the rests.")
    return judged("Alpha", alpha["present"], alpha["summary"], "Try another wearer.")
