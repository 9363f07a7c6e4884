import signal
from dataclasses import replace

import numpy as np
import pytest
import pyxdf

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.stream import DEVICE, Channel, Chunk, Marker
from eeglab_desktop.study.session import Session
from eeglab_desktop.study.study import Study
from eeglab_desktop.study.xdf import Part, PartWriter
from tests.support.studies import MUSE
from tests.support.systems import windows_lacks

SAMPLES = np.arange(4000, dtype=np.float32).reshape(1000, 4)
TIMES = 100 + np.arange(1000) / 256


def chunk(start, stop, **extras):
    return Chunk(SAMPLES[start:stop], TIMES[stop - 1], TIMES[start:stop], **extras)


@pytest.fixture
def session(tmp_path):
    made = Study.open_or_create(tmp_path).new_session("P01")
    made.describe()
    return made


def test_pyxdf_reads_what_was_written_and_text_stays_text(session):
    odd = '<b>&"é🎵\x01'
    info = replace(MUSE, name=odd, channels=(Channel("a<b"), *MUSE.channels[1:]), stamped=False)
    writer = PartWriter(session.part_path(1), info)
    writer.write([chunk(0, 300, markers=(Marker(100.5, odd),))])
    writer.write([chunk(400, 1000, lost=100)])
    writer.close()
    (eeg, markers, _), _ = pyxdf.load_xdf(session.part_path(1))
    kept = np.r_[0:300, 400:1000]
    assert np.array_equal(eeg["time_series"], SAMPLES[kept])
    assert eeg["time_stamps"] == pytest.approx(TIMES[kept], abs=1e-9)
    assert eeg["info"]["desc"][0]["channels"][0]["channel"][0]["label"] == ["a<b"]
    assert markers["time_series"] == [[odd]]
    part = Part(session.part_path(1))
    assert part.times == pytest.approx(TIMES[kept], abs=1e-9)
    assert part.markers == (Marker(100.5, odd),)
    assert np.array_equal(part.read(TIMES[250] - 1e-6, TIMES[450] - 1e-6).samples, SAMPLES[np.r_[250:300, 400:450]])


def test_a_part_cut_at_any_byte_is_trimmed_to_whole_true_samples(session):
    path = session.part_path(1)
    writer = PartWriter(path, replace(MUSE, stamped=False))
    writer.write([chunk(0, 4)])
    first_size = path.stat().st_size
    writer.write([chunk(4, 8, markers=(Marker(100.0, "m"),))])
    writer.close()
    whole = path.read_bytes()
    for size in range(first_size, len(whole)):
        path.write_bytes(whole[:size])
        path.with_suffix(".torn").unlink(missing_ok=True)
        ours = Session(session.folder).open_part(1).read().samples
        session.trim_parts()
        assert len(ours) in (4, 8)
        assert np.array_equal(ours, SAMPLES[: len(ours)])
        assert np.array_equal(pyxdf.load_xdf(path)[0][0]["time_series"], ours)


@windows_lacks("a limit on the size of files, which stands in for the full disk")
def test_a_full_disk_corrupts_nothing_and_loses_nothing_once_there_is_room(session):
    import resource

    path = session.part_path(1)
    writer = PartWriter(path, MUSE)
    writer.write([chunk(0, 200)])
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size + 1001, limits[1]))
    try:
        writer.write([chunk(200, 600)])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert writer.file.problem
    assert np.array_equal(pyxdf.load_xdf(path)[0][0]["time_series"], SAMPLES[:200])
    writer.write([chunk(600, 1000)])
    writer.close()
    assert not writer.file.problem
    assert np.array_equal(Part(path).read().samples, SAMPLES)


def test_a_torn_journal_line_is_dropped_and_a_correction_is_a_new_line(session):
    with session.journal() as journal:
        journal.write("trial_start", 1.0, trial=1, stimulus="a\nb", part=1)
        journal.write("answer", 2.0, trial=1, question="rating", value=2)
    with (session.folder / "journal.jsonl").open("ab") as file:
        file.write(b'{"event": "answer", "trial": 1, "ques')
    assert session.trials()[0].answers == {"rating": 2}
    with session.journal() as journal:
        journal.write("answer", 3.0, trial=1, question="rating", value=4)
    assert [event.get("value") for event in session.events()] == [None, 2, 4]
    assert (session.trials()[0].answers, session.trials()[0].outcome) == ({"rating": 4}, "interrupted")


def test_a_session_has_one_writer(session):
    with session.journal(), pytest.raises(UserError, match="being recorded"):
        session.set_excluded(1, True)


@pytest.mark.parametrize("code", ["", "../x", "a/b", "a b", "P01.", "x" * 41])
def test_a_code_cannot_leave_the_study(tmp_path, code):
    with pytest.raises(UserError, match="cannot be a participant code"):
        Study.open_or_create(tmp_path).add_participant(code)


def test_letter_case_does_not_make_a_second_participant(tmp_path):
    study = Study.open_or_create(tmp_path)
    assert [study.add_participant(code) for code in ("P10", "p10", "P2")] == ["P10", "P10", "P2"]
    assert study.participants() == ["P2", "P10"]


@pytest.mark.parametrize("stamped", [True, False])
def test_a_stretch_of_a_long_part_has_the_times_of_the_whole_fit(tmp_path, monkeypatch, stamped):
    rng, truth = np.random.default_rng(0), np.arange(256 * 600).reshape(-1, 12) / 256 * (1 + 1e-4)
    truth[len(truth) // 2 :] += 5
    writer = PartWriter(path := tmp_path / "long.xdf", replace(MUSE, stamped=stamped))
    chunks = [
        Chunk(
            np.tile(t[:, None], 4),
            t[-1] + rng.exponential(0.01),
            t + rng.normal(0, 3e-4),
            markers=(Marker(t[3], "x", DEVICE),),
        )
        for t in truth
    ]
    for first in range(0, len(chunks), 9):
        writer.write(chunks[first : first + 9])
    writer.close()
    whole = Part(path)
    monkeypatch.setattr("eeglab_desktop.study.xdf.reading._LONG_VALUES", 1000)
    long = Part(path)
    assert long.info == whole.info
    for start, end in (
        (-np.inf, 20),
        (100.001, 130.001),
        (280.001, 320.001),
        (590.001, np.inf),
        (900, 910),
        (-500, -400),
    ):
        ours, theirs = long.read(start, end), whole.read(start, end)
        assert abs(len(ours.times) - len(theirs.times)) <= 1
        _, own, other = np.intersect1d(ours.samples[:, 0], theirs.samples[:, 0], return_indices=True)
        assert len(own) >= len(theirs.times) - 1
        assert ours.times[own] == pytest.approx(theirs.times[other], abs=0.001)
        assert [m.time for m in ours.markers[:5]] == pytest.approx([m.time for m in theirs.markers[:5]], abs=0.001)
    assert "_whole" not in vars(long)


def test_any_rows_beside_damage_read_as_they_do_in_the_whole_part(tmp_path):
    writer = PartWriter(path := tmp_path / "part.xdf", MUSE)
    writer.write([chunk(0, 1000)])
    writer.close()
    content = bytearray(path.read_bytes())
    content[content.index(SAMPLES[500].tobytes()) - 9] = 0xFF  # the byte that begins the row
    path.write_bytes(content)
    part = Part(path, check_rate=False)
    assert part.find_damage()
    whole = part.samples(0, 1000)
    assert np.flatnonzero(np.isnan(whole[:, 0])).tolist() == [498, 499, 500, 501, 502]
    for first in range(494, 505):
        for stop in range(first + 1, 506):
            np.testing.assert_array_equal(part.samples(first, stop), whole[first:stop])


def test_changing_the_events_that_were_read_does_not_change_the_next_reading(session):
    session.set_excluded(1, True)
    session.events()[0]["trial"] = 7
    session.set_excluded(2, True)
    session.events().pop()["trial"] = 7
    assert [event["trial"] for event in session.events()] == [1, 2]
