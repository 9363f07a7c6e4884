"""Where a report on a whole study is kept."""

import itertools
from pathlib import Path

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import home_folder, refuse_links, write_atomically
from eeglab_desktop.core.text import safe_file_stem
from eeglab_desktop.study.study import Study


def save_report(study: Study, stem: str, report: bytes) -> Path:
    """Save the page with the study or, where that cannot be written to, in the user's data folder.

    The same path without its suffix is free too, for the result's folder.
    """

    def save_in(folder: Path) -> Path:
        refuse_links(reports := folder.resolve() / "reports")
        paths = (reports / f"{safe_file_stem(stem)}-{number:02d}.html" for number in itertools.count(1))
        path = next(path for path in paths if not path.exists() and not path.with_suffix("").exists())
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, report)
        return path

    try:
        return save_in(study.folder)
    except (UserError, OSError):
        return save_in(home_folder())
