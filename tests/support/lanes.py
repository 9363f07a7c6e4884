"""`./run test` runs four lanes side by side. A lane is one process, and always has the same tests in the same order.

Two lanes stream or play. They mostly wait, but must have the processor at once when they wake. The other two only
compute, at low priority, and use up what is left. The run ends by saying how long each lane took: keep the computing
ones about equal, and the others shorter than those.
"""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

# Files and folders of `tests`. A file's own entry counts before its folder's, and all that is not named is streaming.
_LANES = {
    "window": ("audio", "doctor", "gui", "live", "system", "test_installing.py"),
    "calibrating": (
        "acquisition/test_acquisition.py",
        "calibration",
        "cli/test_computing_commands.py",
        "core",
        "dsp",
        "exchange",
        "sources/test_simulator.py",
        "study",
    ),
    "analysing": (
        "analysis",
        "experiment",
        "jobs",
        "live/test_shuffler.py",
        "methods",
        "released/test_formats_of_0_3.py",
        "released/test_released_formats.py",
        "released/test_released_interface.py",
        "test_benchmarks.py",
        "test_manual.py",
        "trials",
        "twenty_studies",
    ),
}
COMPUTING = ("calibrating", "analysing")
_LANE_OF = {name: lane for lane, names in _LANES.items() for name in names}
_LSL_PORT, _LSL_PORTS_A_WORKER = 16571, 100


def lane_of(test_id):
    path = test_id.partition("::")[0].removeprefix("tests/")
    return _LANE_OF.get(path) or _LANE_OF.get(path.partition("/")[0], "streaming")


def keep_lsl_apart(worker_number):
    """Give this process and its children LSL ports of their own, so that they see no stream of another lane."""
    port = _LSL_PORT + _LSL_PORTS_A_WORKER * (1 + worker_number)
    usual = Path(__file__).with_name("lsl_api.cfg").read_text()
    atexit.register(shutil.rmtree, folder := tempfile.mkdtemp(), ignore_errors=True)
    path = Path(folder) / "lsl_api.cfg"
    path.write_text(usual.replace("[ports]\n", f"[ports]\nMulticastPort = {port}\nBasePort = {port + 1}\n"))
    os.environ["LSLAPICFG"] = os.environ["LANES_LSLAPICFG"] = str(path)
