import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.released import contract
from tests.support import ROOT


@pytest.fixture
def then_and_now(tmp_path):
    """One part of the contract as release 0.2.0 wrote it, and as this checkout does in a process of its own."""

    def describe(part):
        command = [sys.executable, contract.__file__, part, str(tmp_path / "now.json")]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        done = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8", input="", check=False)
        assert done.returncode == 0, done.stderr
        paths = (contract.RELEASE / f"{part}.json", tmp_path / "now.json")
        return [json.loads(Path(path).read_text(encoding="utf-8")) for path in paths]

    return describe
