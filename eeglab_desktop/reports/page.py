"""What all reports share: the page, and figures that live inside it."""

import base64
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any

import jinja2
import numpy as np
from cycler import cycler
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eeglab_desktop import __version__
from eeglab_desktop.core.resources import resource_path
from eeglab_desktop.core.stream import Array, Place

BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#9aa3ad"
COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#e69f00", "#56b4e9", "#000000")  # Okabe and Ito's, for colour blindness
_STYLE: Any = {
    "text.parse_math": False,  # a dollar sign in a class's name is not mathematics
    "font.size": 10,
    "axes.titlesize": 10.5,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "eeglab-desktop",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "backend": "agg",
}


@dataclass(frozen=True)
class Chart:
    """One figure of a report. `png` is in base64."""

    caption: str
    png: str
    figure: Figure = field(compare=False, repr=False)

    def svg(self) -> bytes:
        """The same figure as a drawing, whose text can be edited."""
        with _styled():
            self.figure.savefig(drawing := io.BytesIO(), format="svg", metadata={"Creator": None, "Date": None})
        return re.sub(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]", b" ", drawing.getvalue())  # XML has no place for these


@contextmanager
def _styled() -> Iterator[None]:
    with rc_context(_STYLE), warnings.catch_warnings():
        # A letter that the font lacks is no reason to stop.
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        yield


class Charts(list[Chart]):
    """The figures of one part of a report, in order."""

    @contextmanager
    def drawing(self, caption: str, height: float = 3.6) -> Iterator[Figure]:
        """Give a Matplotlib figure to draw on, `height` inches high, and add it when the block ends."""
        with _styled():
            yield (figure := Figure(figsize=(9, height), dpi=120, layout="constrained"))
            # Laid out once. With an engine in place, each file that is saved would draw the figure twice.
            if figure.axes and (engine := figure.get_layout_engine()):
                engine.execute(figure)
            figure.set_layout_engine(None)
            figure.savefig(image := io.BytesIO(), format="png", metadata={"Software": None})
        self.append(Chart(caption, base64.b64encode(image.getvalue()).decode(), figure))


def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:  # a page may list one that its result did not need
        return "(not installed)"


def render(template: str, libraries: Sequence[str] = (), **context: Any) -> bytes:
    """A template of `resources/reports`, filled in. The page gives the versions of `libraries` with the usual ones."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(resource_path("reports")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    versions = {name: _version(name) for name in ("numpy", "scipy", "scikit-learn", *libraries)}
    page = environment.get_template(f"{template}.html.j2")
    return page.render(versions={"eeglab-desktop": __version__, **versions}, **context).encode(errors="replace")


def head_map(
    axes: Axes,
    values: Array,
    channels: Sequence[str],
    places: dict[str, Place],
    limits: tuple[float, float],
    title: str,
    named: bool = True,
) -> Any:
    """Values over the head, or a row of cells where too few electrodes have a known place. Returns the image."""
    from mne.viz import plot_topomap

    colours = "RdBu_r" if limits[0] < 0 else "viridis"
    placed = {place: row for row, name in enumerate(channels) if (place := places.get(name))}
    axes.set_title(title[:28])
    if len(placed) < max(4, len(channels) / 2):
        axes.set_xticks(range(len(channels)), [name[:8] for name in channels], rotation=90, fontsize=7)
        axes.set_yticks([])
        return axes.imshow(values[None], cmap=colours, vmin=limits[0], vmax=limits[1], aspect=len(channels) / 4)
    rows = list(placed.values())
    names = [channels[row] for row in rows] if named and len(rows) <= 20 else None
    options: dict[str, Any] = {"sphere": 1.25, "contours": 0, "sensors": True, "names": names, "show": False}
    options["image_interp"] = "linear"  # cubic invents peaks where there is no electrode
    # The triangulation fails on electrodes that lie exactly on one circle, as a Muse's do.
    points = np.array(list(placed)) + np.random.default_rng(0).normal(0, 1e-3, (len(rows), 2))
    image = plot_topomap(values[rows], points, axes=axes, vlim=limits, cmap=colours, **options)[0]
    for name in axes.texts:  # black letters vanish on the darkest colours
        name.set_bbox({"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.8})
    return image


def waveform(axes: Axes, mono: Array, seconds: float, low: float, high: float) -> None:
    """A sound's outline in grey, filling the height from `low` to `high`."""
    peaks = np.maximum.reduceat(np.abs(mono), np.linspace(0, len(mono), 900, endpoint=False, dtype=int))
    half, middle = peaks / max(peaks.max(), 1e-9) * (high - low) / 2, (low + high) / 2
    axes.fill_between(np.linspace(0, seconds, len(half)), middle - half, middle + half, color=GREY, alpha=0.35, lw=0)
