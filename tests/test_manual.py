import re
import shutil

from eeglab_desktop.experiment.protocol import BlockSpec, Protocol, QuestionSpec, StimuliSpec
from eeglab_desktop.experiment.protocol_files import find_protocol
from tests.support import ROOT

PROTOCOLS = (ROOT / "docs" / "protocols.md").read_text(encoding="utf-8")


def test_the_manuals_protocol_loads_and_every_key_is_described(tmp_path):
    (path := tmp_path / "example.toml").write_text(re.search(r"```toml\n(.*?)```", PROTOCOLS, re.DOTALL)[1])
    assert find_protocol(str(path)).expected_folders() == ["15 files in <each tempo>/"]
    keys = {key for section in (Protocol, QuestionSpec, BlockSpec, StimuliSpec) for key in section.model_fields}
    assert {key for key in keys - {"format", "blocks"} if f"`{key}`" not in PROTOCOLS} == set()


def test_links_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))]
    assert len(links) > 10
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_manuals_python_runs(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests" / "fixtures" / "format-1" / "study", tmp_path / "study")
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs" / "data.md").read_text(encoding="utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert len(set(names["predicted"])) == len(names["ratings"]) == 8
