"""A calibration's report: one HTML file with its figures inside."""

import base64
import io
import warnings
from importlib import metadata, resources
from typing import Any

import jinja2
import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eeglab_desktop import __version__
from eeglab_desktop.calibration.calibrate import Calibration

_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#9aa3ad"


def render_report(calibration: Calibration) -> str:
    result, model = calibration.result, calibration.model
    template = resources.files("eeglab_desktop").joinpath("resources/report.html.j2").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "scikit-learn", "pyriemann")}
    return environment.from_string(template).render(
        result=result,
        model=model,
        candidates=calibration.candidates,
        left_out=calibration.selection.left_out,
        metric="Balanced accuracy" if model.target.classes else "RMSE",
        figures=_figures(result),
        versions={"eeglab-desktop": __version__, **libraries},
    )


def _figures(result: dict[str, Any]) -> str:
    # A dollar sign in a class's name is not mathematics, and a letter that the font lacks is no reason to stop.
    with rc_context({"text.parse_math": False, "font.size": 10}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        figure = Figure(figsize=(9, 3.8), dpi=130, layout="constrained")
        left, right = figure.subplots(1, 2)
        details = result["details"]
        (_confusion if details["classes"] else _scatter)(left, details)
        right.hist(details["permuted_scores"], bins=30, color=_GREY, label="with the answers shuffled")
        right.axvline(result["score"], color=_ORANGE, linewidth=2, label="this model")
        better = "Balanced accuracy (higher is better)" if details["classes"] else "RMSE (lower is better)"
        right.set(xlabel=better, ylabel="Permutations", title="Could luck do as well?")
        right.margins(y=0.3)
        right.legend(loc="upper center", ncols=2)
        figure.savefig(image := io.BytesIO(), format="png", metadata={"Software": None})
    return base64.b64encode(image.getvalue()).decode()


def _scatter(axes: Axes, details: dict[str, Any]) -> None:
    axes.plot(details["scale"], details["scale"], color=_GREY, linestyle="--")
    axes.scatter(details["true"], details["predicted"], color=_BLUE, alpha=0.6)
    axes.set(xlabel="Answer", ylabel="Prediction", title="Songs that the model had not heard")


def _confusion(axes: Axes, details: dict[str, Any]) -> None:
    names = [name[:24] for name in details["classes"]]
    counts = np.zeros((len(names), len(names)), int)
    np.add.at(counts, (details["true"], details["predicted"]), 1)
    axes.imshow(counts, cmap="Blues", vmin=0)
    for (row, column), count in np.ndenumerate(counts):
        axes.text(column, row, str(count), ha="center", va="center", color="w" if count > counts.max() / 2 else "k")
    axes.set_xticks(range(len(names)), names, rotation=0 if len(names) < 5 else 60)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="Prediction", ylabel="Answer", title="Songs that the model had not heard")
