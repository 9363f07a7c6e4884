import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from click.testing import CliRunner

from eeglab_desktop.analysis.options import WholeNumber
from eeglab_desktop.analysis.seam import Analysis
from eeglab_desktop.cli.analyse import analysis_command
from tests.support import ROOT
from tests.support.studies import noise, planted_study


def test_one_class_is_enough_for_a_command_a_cache_and_a_report(tmp_path):
    worked_on = []

    @dataclass(frozen=True)
    class CountTrials(Analysis):
        times: int

        name, command_help = "count", "Count the trials."
        options = (WholeNumber("times", "--times", lowest=1, default=1),)

        def analyse_participant(self, study, participant):
            worked_on.append(participant)
            return {"n": self.times * len(study.sessions(participant)[0].trials()), "details": "for the report"}

        def combine(self, study, results):
            return {"results": results, "verdict": f"{sum(result['n'] for result in results)} trials"}

        def report(self, study_name, summary):
            return summary["results"][0]["details"].encode()

    def count(*flags):
        ran = CliRunner().invoke(analysis_command(CountTrials), [str(tmp_path), "--jobs", "1", "--json", *flags])
        return json.loads(ran.stdout)

    for code, n_trials in (("A", 2), ("B", 3)):
        trials = [(f"song {n}", "a", noise(np.random.default_rng(n), 1)) for n in range(n_trials)]
        planted_study(tmp_path, [trials], participant=code)
    assert Path(count()["report"]).read_bytes() == b"for the report"
    assert count()["verdict"] == "5 trials"
    assert count("--times", "2", "--participant", "B")["results"] == [{"participant": "B", "n": 6}]
    assert worked_on == ["A", "B", "B"]


def test_the_analyses_commands_are_made_without_a_heavy_import():
    heavy = "{'numpy', 'scipy', 'sklearn', 'matplotlib', 'joblib', 'jax', 'PySide6'}"
    script = f"import sys, eeglab_desktop.cli.analyse; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == "[]"
