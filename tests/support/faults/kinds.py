"""The faults. One that strikes during the session yields the seconds to wait before its next step."""

import contextlib
import itertools
import math

from tests.support import file_manager
from tests.support.faults.senders import MUSE

_OTHER_CHANNELS = (("O1", "O2", "P3", "P4"), MUSE[::-1], (*MUSE, "Cz"), MUSE[:3])
_FIRST_SAMPLES = b"</synchronization>"  # in the signal's header; the other headers follow within _HEADERS_BYTES
_HEADERS_BYTES, _ZEROS = 1200, 4096


def study_moved(lab):
    """Renamed; or copied, and a moment later deleted."""
    old, new = lab.study_folder, lab.study_folder.with_name("moved")
    if lab.rng.random() < 0.25 and file_manager.rename_folder(old, new):
        lab.study_folder = new
        return
    with lab.another_program():
        lab.study_folder = file_manager.copy_folder(old, new)
    yield lab.rng.uniform(0, 2)
    file_manager.delete_folder(old)
    yield math.inf
    file_manager.delete_what_stayed(old)


def files_replaced(lab):
    """A sync client puts back the versions that it read a moment ago, as new files or over the old ones."""
    read = {path.name: path.read_bytes() for path in lab.session_folder.glob("[!.]*")}
    in_place = lab.rng.random() < 0.25
    yield lab.rng.uniform(0, 2)
    with lab.another_program():
        for name, content in read.items():
            file_manager.replace_file(lab.session_folder / name, content, in_place=in_place)


def file_deleted(lab):
    with file_manager.skipping_open_files():
        (lab.session_folder / lab.pick(["part-01.xdf", "journal.jsonl", "session.json"])).unlink(missing_ok=True)
    yield 0


def disk_full(lab):
    """Until the session has ended. The data folder and the home folder are on it, and the temporary folder is not."""
    lab.disk.room = 0
    yield 0


def every_disk_full(lab):
    """The experimenter ends the session a while later, and then either frees some room or closes the program."""
    lab.disk.folder, lab.disk.room = lab.folder, 0
    yield lab.rng.uniform(3, 8)
    lab.wants_to_end = True


def other_channels(lab):
    """The LSL stream comes back with its id and other channels, and later as it was."""
    for names in (lab.pick(_OTHER_CHANNELS), MUSE):
        lab.sender.quit()
        yield lab.rng.uniform(0.1, 1)
        lab.sender.start(names)
        yield lab.rng.uniform(1.5, 3)


def suspended(lab):
    lab.is_suspended = True
    yield lab.rng.uniform(1, 20)
    lab.is_suspended = False


def dropout(lab):
    lab.sender.times_off += 1
    yield lab.rng.uniform(0.3, 10)
    lab.sender.times_off -= 1


def headset_dies(lab):
    """For good. The experimenter ends the session a while later."""
    lab.sender.times_off += 1
    yield lab.rng.uniform(3, 8)
    lab.wants_to_end = True


def sound_moves(lab):
    lab.headphones.unplug()
    yield 0


def folder_copied(lab):
    """With the files that operating systems leave."""
    session = lab.session_folder
    source, copy = lab.pick(
        [
            (session.parent, lab.study_folder / "sub-P01 - Copy"),
            (session.parent, lab.study_folder / "sub-P00"),
            (session, session.with_name("ses-01 (1)")),
            (session, session.with_name("ses-02")),
        ]
    )
    with lab.another_program():
        file_manager.copy_folder(source, copy)
        for folder, name in itertools.product((lab.study_folder, session), (".DS_Store", "._part-01.xdf", "Thumbs.db")):
            (folder / name).write_bytes(b"\0\5\26\7")
    yield 0


def zeros_in_part(lab):
    """Anywhere after the streams' headers."""
    with (lab.session_folder / "part-01.xdf").open("r+b") as part:
        content = part.read()
        first = content.index(_FIRST_SAMPLES) + _HEADERS_BYTES
        start = part.seek(int(lab.rng.uniform(first, max(first, len(content)))))
        part.write(bytes(len(content[start : start + _ZEROS])))


def part_lost(lab):
    (lab.session_folder / "part-01.xdf").unlink()


def journal_lost(lab):
    (lab.session_folder / "journal.jsonl").unlink()


def description_lost(lab):
    (lab.session_folder / "session.json").unlink()


DURING = (
    study_moved,
    files_replaced,
    file_deleted,
    disk_full,
    every_disk_full,
    other_channels,
    suspended,
    dropout,
    headset_dies,
    sound_moves,
    folder_copied,
)
AFTERWARDS = (zeros_in_part, part_lost, journal_lost, description_lost)
# These destroy both of the places that hold an answer, or a session's description, so that nothing could mend them.
_BEYOND_MENDING = ({journal_lost, zeros_in_part}, {journal_lost, part_lost}, {description_lost, part_lost})
PAIRS = [pair for pair in itertools.combinations(DURING + AFTERWARDS, 2) if set(pair) not in _BEYOND_MENDING]


def strike_afterwards(lab, fault):
    """Returns false if the fault's file is not there."""
    with contextlib.suppress(FileNotFoundError):
        fault(lab)
        return True
    return False
