"""Where a report on a whole study is kept."""

from pathlib import Path

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import home_folder, numbered_path, write_atomically
from eeglab_desktop.study.study import Study


def save_report(study: Study, stem: str, report: bytes) -> Path:
    """Save the page with the study or, where that cannot be written to, in the user's data folder."""

    def save_in(folder: Path) -> Path:
        path = numbered_path(folder.resolve() / "reports", stem, ".html")
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, report)
        return path

    try:
        return save_in(study.folder)
    except (UserError, OSError):
        return save_in(home_folder())
