"""Takes the debugging symbols out of the Linux app's libraries.

`strip` can corrupt a library that auditwheel has patched, so its work is kept only if it loads just as before.
"""

import shutil
import struct
import subprocess
import tempfile
from pathlib import Path

_ELF_64_LITTLE_ENDIAN, _LOAD = b"\x7fELF\x02\x01", 1


def loaded_parts(library: bytes) -> list[tuple[int, int, int, int, bytes]]:
    """What the loader maps: each segment's address, size, rights, misalignment and bytes, less the headers."""
    (table,), (entry_size, n_entries) = struct.unpack_from("<Q", library, 32), struct.unpack_from("<HH", library, 54)
    headers_end, parts = table + entry_size * n_entries, []
    for entry in range(table, headers_end, entry_size):
        kind, rights, offset, address, _, n_stored, size, alignment = struct.unpack_from("<II6Q", library, entry)
        if kind == _LOAD:
            first = headers_end if offset <= table < offset + n_stored else offset
            parts.append(
                (address, size, rights, (address - offset) % max(alignment, 1), library[first : offset + n_stored])
            )
    return parts


def strip_libraries(folder: Path) -> None:
    """Strip each library below the folder that comes to no harm by it."""
    if not shutil.which("strip"):
        print("The libraries keep their symbols, because strip was not found. It comes with binutils.")
        return
    with tempfile.TemporaryDirectory() as scratch:
        trial = Path(scratch, "stripped")
        for path in folder.rglob("*.so*"):
            if (
                path.is_symlink()
                or not path.is_file()
                or not (whole := path.read_bytes()).startswith(_ELF_64_LITTLE_ENDIAN)
            ):
                continue
            done = subprocess.run(["strip", "-o", trial, path], capture_output=True, check=False)
            if done.returncode or done.stderr:
                continue
            if len(stripped := trial.read_bytes()) < len(whole) and loaded_parts(stripped) == loaded_parts(whole):
                path.write_bytes(stripped)
