"""A real session, with UDP, sound and a person at the terminal, killed again and again."""

import contextlib
import random
import subprocess
import threading
import time
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pyxdf
import soundfile

from eeglab_desktop.study.study import Study
from tests.support import COMMAND, free_port
from tests.support.muse import MuseSender
from tests.support.systems import IS_WINDOWS

_BROKEN_PIPE = OSError if IS_WINDOWS else BrokenPipeError  # Windows calls it an invalid argument
PROTOCOL = """
questions = [{ name = "a", text = "a", scale = [1, 9] }, { name = "b", text = "b", scale = [1, 9] }]
blocks = [{ kind = "listen", fixation_s = 0.1, questions = ["a", "b"], stimuli = [{ folder = "" }] }]
"""


def _sit(process, confirmed, said, recording):
    """Answers each question. An answer is confirmed once the program has gone on to something else."""
    pending, rng = None, random.Random(process.pid)
    for line in process.stderr:
        said.append(line)
        words = line.split()
        if line.startswith("Recording to"):
            recording.set()
        elif words and (words[0].startswith("song") or (len(words) == 2 and words[1].startswith("song"))):
            if pending:
                confirmed[pending[0]], pending = pending[1], None
            if words[0].startswith("song"):
                time.sleep(rng.uniform(0, 0.2))
                pending = ((words[0].rstrip(":"), words[1]), rng.randint(1, 9))
                with contextlib.suppress(_BROKEN_PIPE):
                    process.stdin.write(f"{pending[1]}\n")
                    process.stdin.flush()


def kill_and_resume(folder, n_kills, n_songs, seed=0):
    """Each kill comes up to 2.5 s after recording has begun, or one time in five during start-up."""
    (music := folder / "music").mkdir()
    for number in range(n_songs):
        soundfile.write(music / f"song{number}.wav", 0.1 * np.sin(np.arange(4000) * (0.3 + number / 1000)), 8000)
    (protocol := folder / "protocol.toml").write_text(PROTOCOL)
    rng, port, confirmed, said, killed_at = random.Random(seed), free_port(), {}, [], {}
    command = [*COMMAND, "record", "--source", f"osc://127.0.0.1:{port}?rate=256", "--study", str(folder / "study")]
    command += ["--participant", "P01", "--protocol", str(protocol), "--music", str(music), "--resume"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with MuseSender(port) as sender:
        for life in range(n_kills + 1):
            with contextlib.suppress(_BROKEN_PIPE), subprocess.Popen(command, text=True, **pipes) as process:
                recording = threading.Event()
                person = threading.Thread(target=_sit, args=(process, confirmed, said, recording))
                person.start()
                if life < n_kills:
                    assert rng.random() < 0.2 or recording.wait(60), "".join(said[-10:])
                    time.sleep(rng.uniform(0, 2.5))
                    assert process.poll() is None, "the session ended too soon for this many kills"
                    process.kill()
                    n_sent = sender.next_number
                    process.wait()
                    killed_at = dict.fromkeys(folder.glob("study/*/*/*.xdf"), n_sent) | killed_at
                person.join()
    assert process.returncode == 0, "".join(said[-10:])

    (session,) = Study(folder / "study").sessions("P01")
    lost_s = []
    for path, n_sent in killed_at.items():
        numbers = [stream["time_series"][:, 0] for stream in pyxdf.load_xdf(path)[0][:1]] if path.stat().st_size else []
        if numbers and len(numbers[0]):
            assert (np.diff(numbers[0]) == 1).all()
            lost_s.append((n_sent - 1 - numbers[0][-1]) / 256)
    complete = [trial for trial in session.trials() if trial.outcome == "complete"]
    stored = {(trial.stimulus, name): value for trial in complete for name, value in trial.answers.items()}
    return SimpleNamespace(
        n_confirmed=len(confirmed),
        n_answers_lost=sum(stored.get(key) != value for key, value in confirmed.items()),
        n_answers=len(stored),
        lost_s=lost_s,
        n_empty_parts=len(killed_at) - len(lost_s),
        times_complete=Counter(trial.stimulus for trial in complete),
        in_order=[trial.stimulus for trial in complete]
        == [item["stimulus"] for item in session.description()["plan"]["items"]],
    )
