"""The README and the manual, as tests read them."""

import re

from tests.support import ROOT

# The manual's contents share the README's name, so they go by their path.
_FILES = {path.name: path for path in ROOT.glob("docs/*.md")}
_FILES |= {"README.md": ROOT / "README.md", "docs/README.md": ROOT / "docs" / "README.md"}
PAGES = {name: path.read_text(encoding="utf-8") for name, path in _FILES.items()}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.DOTALL | re.MULTILINE)
