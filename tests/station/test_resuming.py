import contextlib

from eeglab_desktop.station.unfinished_sessions import latest_unfinished
from tests.station.test_keeping import WITH_CONSENT, Lab


def test_a_session_whose_journal_lost_the_consent_is_not_sent_back_to_that_page(tmp_path):
    lab = Lab(tmp_path)
    with contextlib.closing(lab.station):
        lab.start(WITH_CONSENT)
        lab.wait(1)
        lab.station.session.turn_page(lab.station.session.runner.step, agreed=True)
        lab.answer(1)
    assert latest_unfinished(lab.station.study, "P01")
    lab.recording.session.journal_path.write_bytes(b"")
    assert latest_unfinished(lab.station.study, "P01") is None
