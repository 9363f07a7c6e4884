"""The header of an EDF or BDF file. Headsets bend the specification, so NULs and decimal commas are let through."""

import math
from dataclasses import dataclass
from typing import BinaryIO

from eeglab_desktop.exchange.formats.lab_signals import damaged, decode, stated_date

_BLOCK_BYTES = 256  # of the general header, and of each signal's
_SIGNAL_FIELDS = {"label": 16, "transducer": 80, "unit": 8, "physical minimum": 8, "physical maximum": 8}
_SIGNAL_FIELDS |= {"digital minimum": 8, "digital maximum": 8, "filters": 80, "number of samples": 8}


@dataclass(frozen=True)
class EdfSignal:
    """One signal, which takes `n_samples` in each record. A range that cannot be read is NaN."""

    label: str
    transducer: str
    unit: str
    physical: tuple[float, float]
    digital: tuple[float, float]
    n_samples: int

    @property
    def holds_annotations(self) -> bool:
        """Whether its bytes are text."""
        return self.label.lower() in ("edf annotations", "bdf annotations")

    @property
    def gain(self) -> float | None:
        """Units for each digital step, negative if the signal is stored upside down. None if the ranges give none."""
        steps = self.digital[1] - self.digital[0]
        gain = (self.physical[1] - self.physical[0]) / steps if steps else 0.0
        return gain if 1e-30 < abs(gain) < 1e30 else None


@dataclass(frozen=True)
class EdfHeader:
    """`variant` is the reserved field, such as EDF+D. `n_records` is negative if the recorder never wrote it."""

    sample_bytes: int
    variant: str
    n_records: int
    record_s: float
    signals: tuple[EdfSignal, ...]
    began: float | None = None


def read_header(file: BinaryIO, file_name: str) -> EdfHeader:
    """Read the header, and leave the file at its first record."""
    general = file.read(_BLOCK_BYTES)
    n_signals = _number(general[252:256])
    if not (n_signals >= 1 and n_signals.is_integer()):
        raise damaged(file_name, "its header does not say how many signals it has")
    count = int(n_signals)
    content = file.read(count * _BLOCK_BYTES)
    if len(content) < count * _BLOCK_BYTES:
        raise damaged(file_name, "it ends within its header")
    fields: list[dict[str, bytes]] = [{} for _ in range(count)]
    start = 0
    for name, width in _SIGNAL_FIELDS.items():
        for signal in fields:
            signal[name], start = content[start : start + width], start + width
    n_records = _number(general[236:244])
    return EdfHeader(
        sample_bytes=3 if general[0] == 0xFF or general[1:8] == b"BIOSEMI" else 2,
        variant=_text(general[192:236]),
        n_records=int(n_records) if n_records >= 0 else -1,
        record_s=_number(general[244:252]),
        signals=tuple(_signal(signal, file_name) for signal in fields),
        began=stated_date(_text(general[168:184]), "%d.%m.%y%H.%M.%S"),
    )


def _signal(fields: dict[str, bytes], file_name: str) -> EdfSignal:
    n_samples = _number(fields["number of samples"])
    if not (0 <= n_samples < 1e8 and n_samples.is_integer()):
        raise damaged(file_name, f"its header does not say how many samples '{_text(fields['label'])}' has")
    return EdfSignal(
        _text(fields["label"]),
        _text(fields["transducer"]),
        _text(fields["unit"]),
        (_number(fields["physical minimum"]), _number(fields["physical maximum"])),
        (_number(fields["digital minimum"]), _number(fields["digital maximum"])),
        int(n_samples),
    )


def _text(field: bytes) -> str:
    """What follows a NUL is whatever lay in the writer's memory."""
    return decode(field.lstrip(b"\0").partition(b"\0")[0]).strip()


def _number(field: bytes) -> float:
    try:
        number = float(_text(field).replace(",", "."))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan
