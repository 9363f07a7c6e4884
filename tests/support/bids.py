"""Reading an export with other code than that which wrote it."""

import gzip
import json
import os
import subprocess
import sys

import numpy as np
import pytest

from tests.support.systems import IS_WINE


def validator_errors(folder):
    """Under Wine this ends the test as skipped, so call it last."""
    if IS_WINE:
        pytest.skip("Wine lacks the way of reserving memory that the BIDS validator's JavaScript engine needs")
    command = [sys.executable, "-c", "from bids_validator_deno import cli; cli()", folder, "--json"]
    offline = os.environ | {"DENO_NO_UPDATE_CHECK": "1", "DENO_DIR": str(folder.parent / "deno")}
    report = subprocess.run(command, capture_output=True, encoding="utf-8", input="", check=False, env=offline)
    assert report.stdout, report.stderr
    return [issue for issue in json.loads(report.stdout)["issues"]["issues"] if issue["severity"] == "error"]


def read_physio(folder, label):
    """The sidecar, and the rows that hold a sample, with the times that BIDS gives them."""
    (path,) = folder.rglob(f"*_recording-{label}_physio.json")
    sidecar = json.loads(path.read_text(encoding="utf-8"))
    with gzip.open(path.with_suffix(".tsv.gz"), "rt") as file:
        table = np.genfromtxt(file, delimiter="\t", missing_values="n/a", ndmin=2)
    rows = np.flatnonzero(np.isfinite(table[:, 0]))
    return sidecar, sidecar["StartTime"] + rows / sidecar["SamplingFrequency"], table[rows]
