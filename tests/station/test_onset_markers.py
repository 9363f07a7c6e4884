"""A song's annotated onsets as markers and trigger codes."""

import contextlib
import csv
import os
import select
import sys
from types import SimpleNamespace

import numpy as np
import pylsl
import pytest
import soundfile

from eeglab_desktop.audio.library import scan_folder
from eeglab_desktop.core.clock import LslClock
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.experiment.buttons import ButtonEvent
from eeglab_desktop.experiment.planning import make_plan
from eeglab_desktop.experiment.protocol import Protocol
from eeglab_desktop.experiment.response_spec import ResponseSpec
from eeglab_desktop.station.marker_outputs import MarkerOutlet, TriggerBox
from eeglab_desktop.station.timeline_check import equipment_warnings
from eeglab_desktop.study.rebuilding import rebuild_journal
from tests.station import test_presses
from tests.station.test_events import run, seated
from tests.support import wait_until
from tests.support.in_process import command

STEPS = [{"kind": "silence", "seconds": 0.5}, {"kind": "sound"}]


def song_plan(folder, steps, onsets="0\n0.25\n1.5\n"):
    (music := folder / "music").mkdir(exist_ok=True)
    soundfile.write(music / "a.wav", 0.1 * np.sin(np.arange(16000)), 8000)
    (music / "a.onsets.txt").write_text(onsets)
    block = {"kind": "listen", "stimuli": [{"code": 9, "onset_code": 5}], "steps": steps}
    return make_plan(Protocol(name="onsets", blocks=[block]), scan_folder(music), 0, "P01").plan


@pytest.mark.parametrize("steps", [[], STEPS])
def test_what_sounded_is_marked_in_the_file_and_on_lsl_and_a_journal_is_still_rebuilt(tmp_path, steps):
    with seated(tmp_path / "study") as station:
        station.equipment.marker_outlet = outlet = MarkerOutlet()
        (stream,) = pylsl.resolve_byprop("source_id", outlet._outlet.get_info().source_id(), timeout=20)
        (inlet := pylsl.StreamInlet(stream)).open_stream(timeout=20)
        session = station.start_session(song_plan(tmp_path, steps)).session
        wait_until(lambda: station.advance(0.1) or station.session.runner.current_trial)
        run(station, 1)
        station.end_session()
        (trial,) = session.trials()
        expected = [(f"{e.kind}/1/{e.name}", pytest.approx(e.time, abs=1e-6, rel=0)) for e in trial.events_and_onsets]
        stored = [(marker.text, marker.time) for marker in session.open_part(1).own_markers]
        sent = [(text, time) for (text,), time in (inlet.pull_sample(20) for _ in stored)]
    assert [e.time - trial.start for e in trial.events_and_onsets if e.code == 5] == pytest.approx([0, 0.25])
    for markers in (stored, sent):
        assert [each for each in markers if each[0].startswith(("step", "onset"))] == expected

    session.journal_path.unlink()
    rebuild_journal(session)
    (rebuilt,) = session.trials()
    assert (rebuilt.start, rebuilt.end) == pytest.approx((trial.start, trial.end))
    assert [event.name for event in rebuilt.events] == [event.name for event in trial.events]


@pytest.mark.parametrize(("steps", "codes"), [([], [5, 9, 5, 5]), (STEPS, [9, 5, 5, 5])])
def test_each_onset_sends_its_code_and_stands_once_in_bids(tmp_path, steps, codes):
    sent, plan = [], song_plan(tmp_path, steps)
    box = SimpleNamespace(send_at=lambda *order: sent.append(order[3]), missed=[], close=lambda: None)
    with seated(tmp_path / "study") as station:
        session = station.start_session(plan).session
        station.session.run.stage._triggers = box
        run(station)
    assert sent == codes
    command("export", tmp_path / "study", "--bids", tmp_path / "bids")
    table = next((tmp_path / "bids").rglob("*_events.tsv")).read_text("utf-8")
    rows = list(csv.DictReader(table.splitlines(), delimiter="\t"))
    assert [row["trigger_code"] for row in rows if row["value"].startswith(("onset", "span"))] == ["5"] * 3
    before = equipment_warnings(plan, Settings(trigger_port="box"))
    assert ["20 ms late" in " ".join(said) for said in (before, session.warnings())] == [not steps] * 2
    assert "no onset_code: 1" in equipment_warnings(song_plan(tmp_path, steps, "7\n"), Settings())[0]


@pytest.mark.skipif(sys.platform != "linux", reason="the stand-in needs Linux's pseudo-terminals")
def test_a_press_sends_its_code_to_a_serial_port(tmp_path):
    ours, port = os.openpty()
    plan = test_presses.plan_of([test_presses.REST], ResponseSpec(kind="press", name="tap", code=77))
    with contextlib.ExitStack() as stack, seated(tmp_path) as station:
        stack.callback(os.close, ours)
        stack.callback(os.close, port)
        station.start_session(plan)
        station.session.run.stage._triggers = TriggerBox(os.ttyname(port), 115200, LslClock())
        wait_until(lambda: station.advance(0.1) or station.session.runner.current_trial)
        station.session.presses.take(ButtonEvent(station.clock.now(), "key space", True, "system"))
        run(station)
        got = b""
        while len(got) < 3 and select.select([ours], [], [], 20)[0]:
            got += os.read(ours, 100)
    assert got == bytes([0, 77, 0])
