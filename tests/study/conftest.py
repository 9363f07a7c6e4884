import shutil

import pytest

from eeglab_desktop.study.study import Study
from tests.support import ROOT


@pytest.fixture
def study(tmp_path):
    """Written by release 0.2.0: P01 was recorded, and A was imported."""
    return Study(shutil.copytree(ROOT / "tests" / "fixtures" / "release-0.2.0" / "study", tmp_path / "study"))


@pytest.fixture
def session(study):
    return study.sessions("P01")[0]
