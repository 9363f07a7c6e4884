"""The pictures of docs/walk-analysis.md, from planted data: python -m tools.pictures.walk_analysis docs"""

import sys
from pathlib import Path

import edfio
import numpy as np
from scipy.signal import lfilter

from eeglab_desktop.core.channels import places_of
from eeglab_desktop.gui.window import MainWindow
from tests.support.clicking import click, open_page, until
from tests.support.studies import write_table
from tools.screenshots import fresh_window, save_picture

ELECTRODES = ["Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "C3", "Cz", "C4", "P7", "P3", "Pz", "P4", "P8", "Oz"]
N_PEOPLE, RATE_HZ, DURATION_S = 8, 128, 124


def write_recording(path: Path, rng: np.random.Generator) -> None:
    """Noise and blinks. A rare tone is followed by a wave around Pz, at about 350 ms, that a common tone lacks."""
    places = np.array([places_of(ELECTRODES)[name] for name in ELECTRODES])
    nearness = np.exp(-np.sum((places[:, None] - places) ** 2, axis=2) / 0.4)
    times_s, onsets_s = np.arange(RATE_HZ * DURATION_S) / RATE_HZ, np.arange(2, DURATION_S - 2)
    tones = rng.permutation(["standard"] * 90 + ["target"] * 30)

    def waves(peaks_s: np.ndarray, width_s: float) -> np.ndarray:
        return np.exp(-(((times_s - peaks_s[:, None]) / width_s) ** 2)).sum(axis=0)

    noise = lfilter([1], [1, -0.85], rng.normal(0, 1.6, (2, len(ELECTRODES), len(times_s))))
    eeg_uv = nearness @ noise[0] + 0.5 * noise[1]
    eeg_uv += np.outer(nearness[ELECTRODES.index("Cz")], -3 * waves(onsets_s + 0.1, 0.035))
    wave_uv = rng.normal(6, 1.5) * waves(onsets_s[tones == "target"] + rng.normal(0.35, 0.02), 0.09)
    eeg_uv += np.outer(nearness[ELECTRODES.index("Pz")], wave_uv)
    eeg_uv += np.outer(nearness[:2].sum(axis=0), 90 * waves(np.cumsum(rng.uniform(2, 7, 25)), 0.09))
    signals = [
        edfio.EdfSignal(samples, RATE_HZ, label=name, physical_dimension="uV")
        for name, samples in zip(ELECTRODES, eeg_uv, strict=True)
    ]
    markers = [edfio.EdfAnnotation(float(at), None, str(tone)) for at, tone in zip(onsets_s, tones, strict=True)]
    edfio.Edf(signals, annotations=markers).write(path)


def write_recordings(folder: Path) -> Path:
    """A recording for each participant, and the table that lists them."""
    folder.mkdir()
    rng, rows = np.random.default_rng(0), [[f"P{n:02}", f"p{n:02}.edf", "tones"] for n in range(1, N_PEOPLE + 1)]
    for _, name, _ in rows:
        write_recording(folder / name, rng)
    return write_table(folder / "trials.csv", [["participant", "eeg_file", "stimulus"], *rows])


def walk_analysis(window: MainWindow, out: Path) -> None:
    """Follow the page's steps, and save its four pictures."""
    connect = window.tabs.connect_tab
    click(connect.start.data_button)
    connect.new_study.place.choose(Path.cwd())
    connect.new_study.name.setText("Oddball")
    click(connect.new_study.create_button)
    importing = open_page(window, "Import")
    importing.choose([write_recordings(Path("recordings"))])
    click(importing.import_button)
    until(lambda: "New trials" in importing.notice.text())
    save_picture(window, out / "walk-analysis-1.png")

    click((cleaning := open_page(window, "Cleaning")).controls.start_button)
    until(lambda: cleaning.review.traces.excerpt, 200)
    save_picture(window, out / "walk-analysis-2.png")

    analyses = open_page(window, "Analyses")
    analyses.task.setCurrentIndex(analyses.task.findData("evoked"))
    until(analyses.run_button.isEnabled)
    analyses.form.fields["channels"].choose(["Pz"])
    analyses.form.fields["clean"].setChecked(True)
    click(analyses.run_button)
    until(lambda: not analyses.view.figure.image.isNull(), 400)
    save_picture(window, out / "walk-analysis-3.png")
    analyses.view.parts.setCurrentWidget(analyses.view.table.parentWidget())
    save_picture(window, out / "walk-analysis-4.png")


if __name__ == "__main__":
    folder = Path(sys.argv[1]).absolute()
    with fresh_window() as shown:
        walk_analysis(shown, folder)
