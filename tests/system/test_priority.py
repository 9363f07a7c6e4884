import subprocess
import sys

import psutil

from tests.support import ROOT
from tests.support.systems import IS_WINDOWS


def test_long_work_gives_way_to_the_recording():
    code = "import psutil, eeglab_desktop.system.priority as p; p.lower_priority(); print(+psutil.Process().nice())"
    lowered = int(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True, cwd=ROOT).stdout)
    assert lowered == (psutil.BELOW_NORMAL_PRIORITY_CLASS if IS_WINDOWS else min(19, psutil.Process().nice() + 5))
