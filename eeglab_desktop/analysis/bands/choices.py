"""The bands and the measures that the user can choose."""

import re
from dataclasses import dataclass

from eeglab_desktop.core.errors import UserError

BANDS = {"delta": (1.0, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 13.0), "beta": (13.0, 30.0), "gamma": (30.0, 45.0)}
STEP_HZ, WINDOW_S = 0.5, 2.0
_OTHER_NAMES = {"mu": (8.0, 13.0)}
_RANGE = re.compile(r"(\d+(?:\.\d+)?)\s*(?:-|\u2013|to)\s*(\d+(?:\.\d+)?)\s*(?:hz)?")


@dataclass(frozen=True)
class Measure:
    """What is compared: its name in a sentence, and its unit."""

    words: str
    unit: str


MEASURES = {
    "power": Measure("power", "dB"),
    "asymmetry": Measure("asymmetry", "dB"),
    "plv": Measure("phase locking", ""),
    "gaussian": Measure("Gaussian connectivity", ""),
    "feedback": Measure("stored feedback value", ""),
}


@dataclass(frozen=True)
class Band:
    """A range of frequencies, with both edges included. `name` is empty for one that was given in Hz."""

    name: str
    low_hz: float
    high_hz: float

    @classmethod
    def parse(cls, text: str) -> "Band":
        """From a name such as `alpha`, or a range such as `8-13`."""
        name = text.strip().lower()
        if edges := (BANDS | _OTHER_NAMES).get(name):
            return cls(name, *edges)
        if not (match := _RANGE.fullmatch(name)):
            names = ", ".join(BANDS | _OTHER_NAMES)
            raise UserError(f"'{text}' is not a band. Give a range in Hz such as 8-13, or one of: {names}.")
        band = cls("", float(match[1]), float(match[2]))
        if band.low_hz < STEP_HZ or band.high_hz - band.low_hz < STEP_HZ or band.high_hz > 10_000:
            raise UserError(
                f"The band {text} cannot be measured. Give the lower edge first, at {STEP_HZ} Hz or above, and make it "
                f"at least {STEP_HZ} Hz wide. For a single frequency, use `analyse tagging`."
            )
        return band

    def __str__(self) -> str:
        edges = f"{self.low_hz:g}-{self.high_hz:g} Hz"
        return f"{self.name} ({edges})" if self.name else edges

    def and_others(self, low_hz: float, top_hz: float) -> list["Band"]:
        """This band, and then the usual ones that differ from it and lie between these frequencies."""
        others = (Band(name, *edges) for name, edges in BANDS.items() if edges != (self.low_hz, self.high_hz))
        return [self, *(band for band in others if low_hz <= band.low_hz and band.high_hz <= top_hz)]
