import time

import psutil

from eeglab_desktop.jobs.process import Job
from eeglab_desktop.study.study import Study


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_jobs_workers_give_way_to_the_window_and_end_when_it_is_cancelled(tmp_path):
    study = Study.open_or_create(tmp_path)
    job = Job("tests.support.job_with_workers:endless_job", study.folder, {}, with_workers=True)
    try:
        wait_for(lambda: not job.poll() or len(list(tmp_path.glob("*.worker"))) == 2)
        workers = [psutil.Process(int(path.stem)) for path in tmp_path.glob("*.worker")]
        assert (job.error, len(workers)) == ("", 2)
        lowered = psutil.BELOW_NORMAL_PRIORITY_CLASS if psutil.WINDOWS else min(19, psutil.Process().nice() + 5)
        assert min(each.nice() for each in workers) >= lowered
    finally:
        job.cancel()
    wait_for(lambda: all(map(has_ended, workers)))
