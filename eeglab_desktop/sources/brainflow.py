"""Any board that BrainFlow drives, OpenBCI's among them."""

import contextlib
import threading
from collections import deque
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from brainflow import board_shim
from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
from brainflow.exit_codes import BrainFlowError, BrainFlowExitCodes

from eeglab_desktop.core.channels import channels_from_labels
from eeglab_desktop.core.clock import Clock
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import GAP_S, Array, Chunk, ContactReading, StreamInfo
from eeglab_desktop.sources.address import Address
from eeglab_desktop.sources.backlog import Backlog
from eeglab_desktop.sources.brainflow_sensors import BoardSensors, pulse_command
from eeglab_desktop.sources.counters import Counter
from eeglab_desktop.sources.openbci_impedance import Sweep, cyton_sweep, ganglion_kohm
from eeglab_desktop.sources.source import Ended, NotYet
from eeglab_desktop.system.paths import path_for_c

_TEXT_OPTIONS = ("serial_port", "mac_address", "ip_address", "serial_number", "other_info", "file")
_PRESET_FILES = {1: "file_aux", 2: "file_anc"}
_NUMBER_OPTIONS = ("ip_port", "ip_protocol", "timeout")
# By BrainFlow's name for the board: the counter's modulus, its step, and how many samples share a value.
_COUNTERS = {"Synthetic": (256, 1, 1), "Cyton": (256, 1, 1), "CytonDaisy": (256, 2, 1)}
_COUNTERS |= dict.fromkeys(("Muse2", "MuseS", "Muse2016"), (2**16, 1, 12))
_POLL_S, _COUNTER_MEMORY_S, _GIVE_UP_S, _GANGLION_CHECK_S = 0.01, 0.5, 5.0, 8.0
_NO_SAMPLES = np.empty((0, 0), np.float32)

# BrainFlow looks for its library beside a module. Python 3.11 can only look in a package, and BrainFlow then falls
# back on pkg_resources, which many installations lack.
board_shim.files = lambda _module: files("brainflow")


def _board_id(text: str) -> int:
    name = text.strip("/").upper().replace("-", "_").replace("PLAYBACK_FILE", "PLAYBACK").removesuffix("_BOARD")
    for board in BoardIds:
        known = board.name.replace("PLAYBACK_FILE", "PLAYBACK").removesuffix("_BOARD")
        if board != BoardIds.NO_BOARD and (name == known or text == str(board.value)):
            return int(board.value)
    raise UserError(f"BrainFlow has no board '{text}'. Use its name or number, such as cyton, ganglion or synthetic.")


def _playback_path(path: str) -> str:
    if (usable := path_for_c(path)) is None:
        raise UserError(f"BrainFlow cannot open {path}. Copy the file to a path that has only English letters.")
    return usable


class BrainFlowSource:
    """Reads EEG from a board that BrainFlow drives.

    `brainflow://BOARD?serial_port=COM3`. The options are BrainFlow's own input parameters.
    """

    def __init__(self, address: str, clock: Clock) -> None:
        text_options = (*_TEXT_OPTIONS, *_PRESET_FILES.values())
        parsed = Address.parse(address, (*text_options, *_NUMBER_OPTIONS, "master_board"))
        self._clock, self._id, self._params = clock, _board_id(parsed.target), BrainFlowInputParams()
        for name in parsed.options.keys() & text_options:
            setattr(self._params, name, parsed.options[name])
        for name in parsed.options.keys() & _NUMBER_OPTIONS:
            setattr(self._params, name, int(parsed.number(name, 0, 65535) or 0))
        described = self._id
        if self._id in (BoardIds.PLAYBACK_FILE_BOARD, BoardIds.STREAMING_BOARD):
            if "master_board" not in parsed.options:
                raise UserError(f"Say which board made the data: add master_board=cyton, or the like, to '{address}'.")
            described = self._params.master_board = _board_id(parsed.options["master_board"])
        BoardShim.disable_board_logger()
        self._layout = BoardShim.get_board_descr(described)
        if "eeg_channels" not in self._layout:
            raise UserError(f"BrainFlow's board '{parsed.target}' has no EEG channels. Choose another.")
        presets = sorted(BoardShim.get_board_presets(described))
        if described != self._id:  # a file or a relay carries only the presets that it was given
            presets = [0, *(preset for preset in presets if _PRESET_FILES.get(preset) in parsed.options)]
        self._sensors = BoardSensors({preset: BoardShim.get_board_descr(described, preset) for preset in presets})
        self._is_ganglion = self._layout["name"].startswith("Ganglion")
        self._rows_left = np.inf
        if self._id == BoardIds.PLAYBACK_FILE_BOARD:
            with Path(self._params.file).open("rb") as file:
                self._rows_left = sum(1 for _ in file)
            for name in parsed.options.keys() & {"file", *_PRESET_FILES.values()}:
                setattr(self._params, name, _playback_path(parsed.options[name]))
        self._board: Any = None
        self._chunks: deque[Chunk] = deque()
        self._wants_impedance = threading.Event()
        self._sweep: Sweep | None = None
        self._ganglion_check_ends: float | None = None

    @property
    def can_measure_impedance(self) -> bool:
        return self._id >= 0 and self._layout["name"].startswith(("Cyton", "Ganglion"))

    def measure_impedance(self) -> None:
        self._wants_impedance.set()

    def open(self) -> StreamInfo:
        self.close()
        name, n_channels = self._layout["name"], len(self._layout["eeg_channels"])
        try:
            self._board = BoardShim(self._id, self._params)
            self._board.prepare_session()
            self._switch_pulse_on()
            self._board.start_stream()
        except BrainFlowError as error:
            self.close()
            if error.exit_code == BrainFlowExitCodes.INVALID_ARGUMENTS_ERROR:
                raise UserError(f"The {name} needs other options, such as ?serial_port=COM3 for a dongle.") from error
            self._clock.sleep(0.5)
            is_bluetooth = name.startswith("Muse") and not self._params.serial_port
            raise NotYet(
                f"The {name} does not answer ({BrainFlowExitCodes(error.exit_code).name}). Switch it on, check "
                f"{'that Bluetooth is on' if is_bluetooth else 'its port'}, and close other programs that use it."
            ) from error
        self._counter = Counter(*_COUNTERS[name]) if name in _COUNTERS else None
        self._last_data, self._backlog = self._clock.now(), Backlog()
        labels = [*self._layout.get("eeg_names", "").split(","), *[""] * n_channels][:n_channels]
        self._info = StreamInfo(name, channels_from_labels(labels), float(self._layout["sampling_rate"]), False)
        return replace(self._info, simulated=name == "Synthetic")

    def _switch_pulse_on(self) -> None:
        if self._id >= 0 and (command := pulse_command(self._layout["name"])):
            try:
                self._board.config_board(command)
            except BrainFlowError:
                warning = "The headset's pulse sensor could not be switched on, so it is not recorded."
                self._chunks.append(Chunk(_NO_SAMPLES, self._clock.now(), warnings=(warning,)))

    def read(self, timeout_s: float) -> Chunk | None:
        if not self._chunks:
            if self._rows_left <= 0:
                raise Ended
            self._clock.sleep(min(timeout_s, _POLL_S))
            try:
                self._steer_impedance()
                self._take(self._board.get_board_data(), self._clock.now())
                for preset in self._sensors.own_presets:
                    if sensors := self._sensors.samples(preset, self._board.get_board_data(preset=preset).T):
                        self._chunks.append(Chunk(_NO_SAMPLES, self._clock.now(), sensors=sensors))
            except BrainFlowError as error:
                raise NotYet(f"The {self._info.name} has stopped. Check its battery and its dongle.") from error
        return self._chunks.popleft() if self._chunks else None

    def _steer_impedance(self) -> None:
        if self._ganglion_check_ends and self._clock.now() > self._ganglion_check_ends:
            self._ganglion_check_ends = None
            self._board.config_board("Z")
        if self._wants_impedance.is_set() and not self._sweep and not self._ganglion_check_ends:
            if self._is_ganglion:  # the digits in a Cyton's commands would switch its channels off
                self._board.config_board("z")
                self._ganglion_check_ends = self._clock.now() + _GANGLION_CHECK_S
            else:
                self._sweep = cyton_sweep(self._board.config_board, len(self._info.channels), self._info.rate_hz)
                next(self._sweep)
        self._wants_impedance.clear()

    def _take(self, rows: Array, now: float) -> None:
        """`rows` is BrainFlow's (n_rows, n_samples)."""
        if self._backlog.note_read(now, _POLL_S, self._info.rate_hz):
            self._last_data = now  # it was not the board that was silent
        if not rows.shape[1]:
            if now - self._last_data > _GIVE_UP_S and self._id != BoardIds.PLAYBACK_FILE_BOARD:
                raise NotYet(f"The {self._info.name} has stopped. Check its battery and its dongle.")
            return
        if self._counter and (self._sweep or now - self._last_data > _COUNTER_MEMORY_S):
            self._counter.forget()
        self._last_data = now
        self._rows_left -= rows.shape[1]
        eeg = rows[self._layout["eeg_channels"]].T.astype(np.float32)
        if self._sweep:
            try:
                self._report_impedance(self._sweep.send(eeg), now)
            except StopIteration:
                self._sweep = None
            return
        if self._is_ganglion:  # while it measures, its EEG rows hold zeros
            resistances = rows[self._layout["resistance_channels"]].T
            measuring = resistances.any(axis=1) & ~eeg.any(axis=1)
            if measuring.any():
                self._report_impedance(ganglion_kohm(resistances[measuring][-1]), now)
            rows = rows[:, ~measuring]
        table = rows.T
        if self._backlog.is_waiting and len(table):
            table = self._queue_backlog(table, now)
        self._queue(table, now)

    def _queue_backlog(self, table: Array, now: float) -> Array:
        """Queue the samples that waited through a stall, and return those that came after them."""
        is_few = len(table) < GAP_S * self._info.rate_hz
        if self._counter:
            n_waited = self._counter.n_unbroken(table[:, self._layout["package_num_channel"]])
        else:
            n_waited = 0 if is_few else len(table)
        self._queue(table[:n_waited], now)
        if self._counter and n_waited < len(table):
            self._counter.forget()
        if is_few or n_waited < len(table):
            self._backlog.end()
        return table[n_waited:]

    def _queue(self, table: Array, now: float) -> None:
        """`table` is (n_samples, n_rows)."""
        if not len(table):
            return
        counts = table[:, self._layout["package_num_channel"]]
        for chunk in self._counter.split(counts, table, now) if self._counter else [Chunk(table, now)]:
            self._chunks.append(
                replace(
                    chunk,
                    samples=chunk.samples[:, self._layout["eeg_channels"]].astype(np.float32),
                    arrival=self._backlog.arrival(chunk.lost + len(chunk.samples), now),
                    warnings=self._backlog.take_warnings(),
                    sensors=self._sensors.samples(0, chunk.samples),
                )
            )

    def _report_impedance(self, kohm: dict[int, float], now: float) -> None:
        names = [*(channel.name for channel in self._info.channels), "REF"]
        reading = ContactReading("impedance", {names[column]: value for column, value in kohm.items()})
        self._chunks.append(Chunk(_NO_SAMPLES, now, contact=reading, measuring=True))

    def close(self) -> None:
        board, self._board, self._ganglion_check_ends = self._board, None, None
        sweep, self._sweep = self._sweep, None
        with contextlib.suppress(BrainFlowError):
            if sweep:
                sweep.close()
        with contextlib.suppress(BrainFlowError):
            if board and board.is_prepared():
                board.release_session()
