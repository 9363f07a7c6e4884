"""A fitted model, and its file: a zip of one JSON document and plain arrays."""

import io
import json
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from eeglab_desktop.calibration.result import CalibrationResult
from eeglab_desktop.core.channels import find_column, position
from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import parse_versioned, write_atomically
from eeglab_desktop.core.stream import Array, Place, StreamInfo, gap_rows
from eeglab_desktop.dsp.artefacts import GAMMA_ENDS_HZ
from eeglab_desktop.dsp.spatial import SpatialFilter
from eeglab_desktop.dsp.spectra import Spectrum
from eeglab_desktop.methods.registry import ONSET_METHODS, method_class
from eeglab_desktop.trials.session_levels import UsualLevel
from eeglab_desktop.trials.target import Target

if TYPE_CHECKING:
    from eeglab_desktop.calibration.learners import Readout
    from eeglab_desktop.methods.method import Method, State
    from eeglab_desktop.trials.features import Features
    from eeglab_desktop.trials.selection import Selection

MODEL_FORMAT = 3
_FORMAT_WITHOUT_CLEANING = 2  # which release 0.2.0 can read
_LARGEST_BYTES = 256 * 2**20
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, ValueError, TypeError, IndexError, EOFError, NotImplementedError)


class BadWindow(Exception):
    """This window gives no prediction; the message says why."""


def judge(
    eeg_uv: Array,
    times: Array,
    rate_hz: float,
    channels: Sequence[str],
    limits_uv: Array,
    cleaning: SpatialFilter | None = None,
    up_to_hz: float = GAMMA_ENDS_HZ,
) -> Spectrum:
    """The spectrum of a good window, which holds the inputs of any `cleaning`. Raises BadWindow for any other."""
    if len(gap_rows(times, rate_hz)):
        raise BadWindow("the signal has a gap")
    look, spectrum = (cleaning or SpatialFilter.none(channels)).examine(eeg_uv, rate_hz, up_to_hz)
    for name, fault in zip(channels, look.verdicts(limits_uv), strict=True):
        if fault:
            raise BadWindow(f"{name}: {fault}")
    return spectrum


@dataclass(frozen=True)
class Model(ABC):
    """All that is done to a window of EEG, offline and live. `load` gives a `RatingModel` or an `OnsetModel`.

    A window lasts `window_s`, and a song's first `lead_in_s` are passed over. `limits_uv` (n_channels,) is the largest
    size that is accepted at each electrode. A trained method keeps its readout in `state`, and has no `weights`.
    Any `cleaning` comes first, and makes the method's electrodes from the recorded ones.
    """

    decodes_onsets: ClassVar[bool]

    method: "Method"
    target: Target
    window_s: float
    lead_in_s: float
    limits_uv: Array
    state: "State"
    weights: Array
    bias: Array
    result: CalibrationResult
    usual: UsualLevel | None = None
    cleaning: SpatialFilter | None = None

    @property
    def spatial(self) -> SpatialFilter:
        """A window has a row for each of its inputs."""
        return self.cleaning or SpatialFilter.none(self.method.channels)

    def cleaned_like(self, selection: "Selection") -> Self:
        """The same model with the cleaning of these trials, which are one participant's, if they have one."""
        cleaning = selection.examples[0].cleaning
        return replace(self, cleaning=cleaning.giving(self.method.channels)) if cleaning else self

    def columns_in(self, info: StreamInfo) -> list[int]:
        """Where the model's electrodes are in a stream. Raises UserError when the stream cannot feed the model."""
        found = {name: find_column(name, info.good_columns) for name in self.spatial.inputs}
        if missing := [name for name, column in found.items() if column is None]:
            raise UserError(
                f"The model needs {', '.join(missing[:8])}{' and more' * (len(missing) > 8)}, which {info.name} lacks "
                "or has marked bad. Connect the headset that it was calibrated on, or calibrate on this one."
            )
        if (top_hz := max(high for _, high in self.method.bands())) > info.rate_hz / 2:
            raise UserError(
                f"The model reads up to {top_hz:.0f} Hz, which {info.rate_hz:g} samples a second cannot carry. "
                "Raise the device's rate, or calibrate at this one."
            )
        return [column for column in found.values() if column is not None]

    @abstractmethod
    def _dry_run(self, noise: Array) -> None:
        """Use every stored array once, on (n_channels, n_times) of noise."""

    def save(self, path: Path) -> None:
        """Write the file, in the oldest format that can hold the model."""
        document = {
            "format": MODEL_FORMAT if self.cleaning else _FORMAT_WITHOUT_CLEANING,
            "method": self.method.name,
            "class": type(self.method).__name__,
            "parameters": self.method.get_params(),
            "target": asdict(self.target),
            "window_s": self.window_s,
            "lead_in_s": self.lead_in_s,
            "result": self.result.to_json(with_details=True),
        }
        if self.method.places != _places_by_name(self.method.channels):
            document["places"] = self.method.places
        arrays = {"limits_uv": self.limits_uv, "weights": self.weights, "bias": self.bias}
        arrays |= {f"state/{name}": array for name, array in self.state.items()}
        arrays |= {f"usual/{name}": array for name, array in asdict(self.usual).items()} if self.usual else {}
        if self.cleaning and self.cleaning.matrix is not None:
            document["cleaning"], arrays["cleaning"] = {"inputs": self.cleaning.inputs}, self.cleaning.matrix
        with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:  # undated, so equal models are equal files
            archive.writestr(zipfile.ZipInfo("model.json"), json.dumps(document, indent=2))
            for name, array in arrays.items():
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                    np.save(member, array, allow_pickle=False)
        write_atomically(path, content.getvalue())

    @staticmethod
    def load(path: Path) -> "Model":
        """Read a model of any released format. Raises UserError for a file that is not one."""
        with _opened(path) as (archive, document):
            arrays = {
                name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
                for name in archive.namelist()
                if name.endswith(".npy")
            }
            target = document["target"]
            kind = OnsetModel if document["method"] in ONSET_METHODS else RatingModel
            method = method_class(document["method"], document.get("class", ""))(**document["parameters"])
            places = dict(document.get("places", _places_by_name(method.channels)))
            model = kind(
                method.placed({name: (float(x), float(y)) for name, (x, y) in places.items()}),
                Target(
                    target["name"], tuple(target["classes"]), (float(target["scale"][0]), float(target["scale"][1]))
                ),
                float(document["window_s"]),
                float(document["lead_in_s"]),
                arrays["limits_uv"].reshape(len(document["parameters"]["channels"])),
                _folder(arrays, "state/"),
                arrays["weights"],
                arrays["bias"],
                CalibrationResult.model_validate(document["result"]),
                UsualLevel(**usual) if (usual := _folder(arrays, "usual/")) else None,
                _stored_cleaning(document, arrays, method.channels),
            )
            # A dry run finds parts that do not fit together now, not in mid-session, and loads the libraries too.
            model._dry_run(np.random.default_rng(0).standard_normal((len(model.limits_uv), 1024)))
            return model


@dataclass(frozen=True)
class RatingModel(Model):
    """Predicts an answer, which is a rating or a class, from one window."""

    decodes_onsets = False

    @classmethod
    def of(
        cls,
        features: "Features",
        target: Target,
        readout: "Readout",
        result: CalibrationResult,
        usual: UsualLevel | None,
    ) -> "RatingModel":
        """The model that cuts and judges windows as these features were cut and judged."""
        cutting = features.cutting
        return cls(
            features.method, target, cutting.window_s, cutting.lead_in_s, features.limits_uv, *readout, result, usual
        )

    def outputs(
        self, eeg_uv: Array, times: Array, rate_hz: float, level_so_far: tuple[Array, int] | None = None
    ) -> Array:
        """For one window of (n_inputs, n_times), as stored. `target.value` reads outputs, or a mean of them.

        `level_so_far` is the sum and the number of the session's levels, by which the window is recentred.
        """
        method = self.method
        spectrum = judge(eeg_uv, times, rate_hz, method.channels, self.limits_uv, self.cleaning, method.up_to_hz())
        if self.usual and level_so_far:
            spectrum = self.usual.recentred(spectrum, *level_so_far)
        return self._read_out(spectrum)

    def _read_out(self, spectrum: Spectrum) -> Array:
        from eeglab_desktop.methods.trained import TrainedMethod

        features = self.method.embed(self.method.describe(spectrum)[None], self.state)
        if isinstance(self.method, TrainedMethod):
            return self.method.respond(features, self.state)[0]
        return features.ravel() @ self.weights + self.bias

    def _dry_run(self, noise: Array) -> None:
        spectrum = Spectrum.of(noise, self.method.rate_hz)
        if self.usual:
            spectrum = self.usual.recentred(spectrum, self.usual.level, 1)
        self.target.value(self._read_out(spectrum))


@dataclass(frozen=True)
class OnsetModel(Model):
    """Decodes the moments at which notes begin. Its method is an `OnsetDecoder`."""

    decodes_onsets = True

    def _dry_run(self, noise: Array) -> None:
        from eeglab_desktop.methods.onset_decoders import OnsetDecoder, scaled

        assert isinstance(self.method, OnsetDecoder)
        self.state["picking"].reshape(2)
        self.method.activation(scaled(noise.T, self.state["scale_uv"]), self.state)


def _places_by_name(channels: Sequence[str]) -> dict[str, Place]:
    """The places that a model file stands for when it states none."""
    return {name: place for name in channels if (place := position(name))}


def _stored_cleaning(
    document: dict[str, Any], arrays: dict[str, Array], channels: Sequence[str]
) -> SpatialFilter | None:
    if int(document["format"]) <= _FORMAT_WITHOUT_CLEANING:
        return None
    inputs, matrix = tuple(map(str, document["cleaning"]["inputs"])), arrays["cleaning"]
    if not inputs or matrix.shape != (len(channels), len(inputs)) or not np.isfinite(matrix).all():
        raise ValueError("The cleaning does not fit the electrodes.")
    return SpatialFilter(inputs, tuple(channels), matrix)


def _folder(arrays: dict[str, Array], prefix: str) -> dict[str, Array]:
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def read_result(path: Path) -> CalibrationResult:
    """A model's calibration result, without loading the model."""
    with _opened(path) as (_, document):
        return CalibrationResult.model_validate(document["result"])


@contextmanager
def _opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    if not path.is_file():
        raise UserError(f"There is no model file {path}. Calibrating makes one.")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST_BYTES:
                raise UserError(f"{path} unpacks to more than {_LARGEST_BYTES >> 20} MB, which no model does.")
            yield archive, parse_versioned(archive.read("model.json"), MODEL_FORMAT, path)
    except _DAMAGE as error:
        raise UserError(f"{path} is damaged or is not a model file. Calibrate again to make a new one.") from error
