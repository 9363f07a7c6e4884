import os

from eeglab_desktop.core.progress import no_progress
from eeglab_desktop.jobs.per_participant import RunSettings, run_per_participant


def test_a_participant_who_kills_the_worker_does_not_stop_the_rest(tmp_path):
    from joblib.externals.loky import get_reusable_executor

    caches = {code: tmp_path / f"{code}.json" for code in ("deadly", "faulty", "fine")}
    work = lambda code: os._exit(1) if code == "deadly" else {"score": 1 / (code != "faulty")}  # noqa: E731
    try:
        found = run_per_participant(lambda: work, caches, RunSettings(jobs=2), no_progress)
    finally:
        get_reusable_executor().shutdown()
    assert found["fine"] == {"score": 1}
    assert "died" in found["deadly"]["error"]
    assert "ZeroDivisionError" in found["faulty"]["error"]


def test_a_damaged_cache_and_a_failure_are_worked_out_again_and_a_result_is_not(tmp_path):
    caches, worked_on = {code: tmp_path / f"{code}.json" for code in ("damaged", "faulty", "fine")}, []

    def work(code):
        worked_on.append(code)
        return {"score": 1 / (code != "faulty")}

    first = run_per_participant(lambda: work, caches, RunSettings(jobs=1), no_progress)
    caches["damaged"].write_text('{"score": ')
    assert run_per_participant(lambda: work, caches, RunSettings(jobs=1), no_progress) == first
    assert worked_on[3:] == ["damaged", "faulty"]
