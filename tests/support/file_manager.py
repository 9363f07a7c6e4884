"""What a person or a program does to files that are in use. Windows refuses some of it, and they press Skip."""

import contextlib
import shutil
import sys

KEEPS_OPEN_FILES = sys.platform == "win32"


def skipping_open_files():
    return contextlib.suppress(PermissionError, shutil.Error) if KEEPS_OPEN_FILES else contextlib.nullcontext()


def copy_folder(folder, to):
    with skipping_open_files():
        shutil.copytree(folder, to)
    return to


def delete_folder(folder):
    """On Windows the open files stay, and all the others go."""
    shutil.rmtree(folder, ignore_errors=KEEPS_OPEN_FILES)


def delete_what_stayed(folder):
    """Once the session has ended, nothing may be held any more."""
    if KEEPS_OPEN_FILES and folder.exists():
        shutil.rmtree(folder)


def move_folder(folder, to):
    """As to another drive."""
    copy_folder(folder, to)
    delete_folder(folder)


def rename_folder(folder, to):
    """Returns false if Windows refused, for a file in it that is open. Wine allows it."""
    with skipping_open_files():
        folder.rename(to)
    return not folder.exists()


def replace_file(path, content, *, in_place):
    """As a sync client does."""
    (written := path if in_place else path.with_name(".syncing")).write_bytes(content)
    with skipping_open_files():
        written.replace(path)
