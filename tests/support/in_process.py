"""Commands run in the test's own process, which is quicker than starting one."""

import csv
import json

from click.testing import CliRunner

from eeglab_desktop.cli.main import commands


def command(*words):
    done = CliRunner().invoke(commands, [*map(str, words), "--json"])
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def exported(study):
    """Who has how many trials, and the warnings as one text."""
    table = study.folder.parent / "trials.csv"
    warnings = command("export", study.folder, "--trials", table, "--features", table.with_stem("f"))["warnings"]
    with table.open(encoding="utf-8-sig") as file:
        codes = [row["participant"] for row in csv.DictReader(file)]
    return {code: codes.count(code) for code in codes}, "\n".join(warnings)
