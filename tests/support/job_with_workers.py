"""A job whose workers never end by themselves."""

import os
import time
from functools import partial

from eeglab_desktop.jobs.local_processes import run_locally


def _sign_and_wait(folder, code):
    (folder / f"{os.getpid()}.worker").touch()
    time.sleep(600)


def endless_job(study, order, progress):
    return dict(run_locally(partial(_sign_and_wait, study.folder), ["A", "B"], 2))
