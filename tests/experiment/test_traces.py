"""A continuous rating, from the participant's hand to the exports."""

import contextlib
import csv
import gzip
import json

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt

from eeglab_desktop import open_study
from eeglab_desktop.analysis.exporting import export_study
from eeglab_desktop.core.clock import ManualClock
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.setups import DeviceSetup
from eeglab_desktop.demo import simulate_session
from eeglab_desktop.dsp.spectra import Spectrum
from eeglab_desktop.experiment.plan import Item, Plan
from eeglab_desktop.experiment.protocol import Protocol
from eeglab_desktop.experiment.response_spec import ResponseSpec
from eeglab_desktop.gui.session.run_panel import RunPanel
from eeglab_desktop.gui.widgets.participant_view import ParticipantView
from eeglab_desktop.station.station import Station
from eeglab_desktop.study.journal import read_journal
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.traces import replay_traces

SLIDER = ResponseSpec(kind="slider", name="tension", labels=["Low", "High"])
SQUARE = ResponseSpec(kind="square", name="feeling")


def rests(response, n_trials=3, seconds=3.0):
    common = {"kind": "rest", "duration_s": seconds, "fixation_s": 0.5, "responses": (response.name,)}
    items = tuple(Item(stimulus=f"rest {number}", **common) for number in range(n_trials))
    return Plan(protocol="traced", seed=0, responses=(response,), items=items)


@pytest.fixture
def station(tmp_path):
    with contextlib.closing(Station(Settings(), ManualClock(100.0))) as station:
        station.choose(Study.open_or_create(tmp_path / "study"), "P01")
        station.connect(DeviceSetup(source="sim:muse", delay_ms=0), keep_from_start=True)
        station.advance(0.25)
        yield station


def go_to_trial(station, index):
    while (step := station.require_session().runner.step).phase != "rest" or step.index != index:
        station.advance(0.25)
    return step


def stored_traces(station):
    return replay_traces(station.study.sessions("P01")[0].events())


def test_a_trace_is_on_disk_while_its_trial_runs_and_a_stale_move_is_not(station):
    station.start_session(rests(SLIDER))
    step, traces = go_to_trial(station, 0), station.require_session().traces
    station.advance(1.0)
    traces.move(step, [7.0])
    station.advance(0.5)
    trace = stored_traces(station)[1]
    assert (trace.times - step.since).tolist() == pytest.approx([1.0])
    assert trace.values.tolist() == [[1.0]]

    go_to_trial(station, 1)
    traces.move(step, [-0.5])
    station.end_session()
    assert [len(each.times) for each in stored_traces(station).values()] == [1, 0]


def test_a_damaged_trace_line_is_reported_and_not_read(tmp_path):
    line = {"event": "trace", "time": 1.0, "trial": 1, "response": "tension", "axes": ["tension"]}
    moves = ([[0.5, 0.1]], [[0.5]], [[0.5, "high"]], [[0.5, float("nan")]])
    (path := tmp_path / "journal.jsonl").write_bytes(
        b"".join(json.dumps(line | {"moves": m}).encode() + b"\n" for m in moves)
    )
    assert read_journal(path) == ([line | {"moves": moves[0]}], [2, 3, 4])


def test_every_export_has_the_moves_at_their_times_and_nothing_before_the_first_touch(station, tmp_path):
    station.start_session(rests(SQUARE))
    for index, values in ((0, (0.5, -0.25)), (2, (0.0, 1.0))):
        step = go_to_trial(station, index)
        station.advance(1.05)
        station.require_session().traces.move(step, values)
    while station.is_recording:
        station.advance(0.25)
    export_study(station.study, bids=tmp_path / "bids", traces=tmp_path / "traces.csv")

    first, untouched, _ = (trial.trace() for trial in open_study(station.study.folder).participants["P01"].trials)
    assert first.channels == ("valence", "arousal")
    assert np.isnan(first.samples[first.times < 1.04]).all()
    assert np.unique(first.samples[first.times > 1.06], axis=0).tolist() == [[0.5, -0.25]]
    assert untouched.samples.shape == (150, 2)
    assert np.isnan(untouched.samples).all()

    with (tmp_path / "traces.csv").open(encoding="utf-8-sig") as file:
        arousal = [row["value"] for row in csv.DictReader(file) if row["trace"] == "arousal"]
    assert arousal == [""] * 11 + ["-0.25"] * 19 + [""] * 41 + ["1.0"] * 19

    sidecar = json.loads(next(tmp_path.rglob("*feeling_physio.json")).read_text("utf-8"))
    with gzip.open(next(tmp_path.rglob("*feeling_physio.tsv.gz")), "rt") as file:
        valence = np.genfromtxt(file)[:, sidecar["Columns"].index("valence")]
    with next(tmp_path.rglob("*_events.tsv")).open(encoding="utf-8") as file:
        onsets = [float(row["onset"]) for row in csv.DictReader(file, delimiter="\t") if row["trial_type"] == "trial"]
    seconds = sidecar["StartTime"] + np.arange(len(valence)) / sidecar["SamplingFrequency"]
    for value, onset in ((0.5, onsets[0]), (0.0, onsets[2])):
        assert seconds[valence == value][[0, -1]] - onset == pytest.approx([1.05, 3.0], abs=0.025)
    assert set(valence[np.isfinite(valence)]) == {0.5, 0.0}


def test_mouse_and_arrow_keys_move_the_rating_on_both_screens_and_each_trial_begins_untouched(station, qtbot):
    panel, view = RunPanel(station, contextlib.nullcontext), ParticipantView()
    panel.add_view(view)
    for widget in (panel, view):
        qtbot.addWidget(widget)
        widget.resize(800, 600)
        widget.show()
    control, mirror = panel.ratings[view].control, panel.ratings[panel.view].control
    station.start_session(rests(SQUARE))

    def go_on():
        station.advance(0.25)
        panel.show_to_participant(station.snapshot().run)

    go_to_trial(station, 0)
    go_on()
    qtbot.waitUntil(lambda: control.height() > 200)
    qtbot.mouseClick(control, Qt.MouseButton.LeftButton, pos=QPointF(2, 2).toPoint())
    assert control.position is None
    corner = control.field().topRight() + QPointF(4, -4)
    qtbot.mouseClick(control, Qt.MouseButton.LeftButton, pos=corner.toPoint())
    go_on()
    qtbot.keyClick(view, Qt.Key.Key_Down)
    go_on()
    qtbot.mouseClick(mirror, Qt.MouseButton.LeftButton, pos=mirror.field().center().toPoint())
    assert mirror.position == (1.0, 0.95)

    go_to_trial(station, 1)
    go_on()
    assert control.isVisible()
    assert control.position is None
    qtbot.keyClick(view, Qt.Key.Key_Left)
    view.hide()
    go_on()
    assert mirror.takes_mouse
    station.end_session()
    assert [each.values.tolist() for each in stored_traces(station).values()] == [[[1, 1], [1, 0.95]], [[-0.05, 0]]]


def test_the_simulated_eeg_follows_the_trace_by_its_strength(tmp_path):
    def correlation(strength):
        study = Study.open_or_create(tmp_path / str(strength))
        simulate_session(study, "P01", f"sim:muse?strength={strength}", rests(SLIDER, 1, 66.0))
        (session,) = study.sessions("P01")
        trace, part = replay_traces(session.events())[1], session.open_part(1)
        starts = trace.start + np.arange(2, 62, 2.0)
        alpha = [Spectrum.of(part.read(t, t + 2).samples.T, 256).power((8, 13)).mean() for t in starts]
        return np.corrcoef(np.log(alpha), trace.at(starts + 2.5)[:, 0])[0, 1]

    assert correlation(3) > 0.7
    assert abs(correlation(0)) < 0.4


@pytest.mark.parametrize(
    ("responses", "message"),
    [
        ([{"kind": "slider", "name": "a"}, {"kind": "square", "name": "b"}], "only one can be moved"),
        ([{"kind": "square", "name": "a", "labels": ["low", "high"]}], "4 ends, but 2 labels"),
        ([{"kind": "square", "name": "a", "axes": ["x", "X"]}], "two different names"),
    ],
)
def test_a_rating_that_cannot_be_traced_is_refused(responses, message):
    block = {"kind": "rest", "seconds": 5, "responses": [each["name"] for each in responses]}
    with pytest.raises(ValueError, match=message):
        Protocol(name="traced", responses=responses, blocks=[block])
