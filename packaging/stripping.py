"""Takes out of the Linux app's libraries what is never loaded: debugging symbols, and padding.

`strip` can corrupt a library that auditwheel has patched, and leaves its megabytes of padding. Here only whole blocks
that no segment touches are dropped, so every page that the loader maps keeps its content and its address.
"""

import struct
from pathlib import Path

_ELF_64_LITTLE_ENDIAN = b"\x7fELF\x02\x01"
_SEGMENT = struct.Struct("<II6Q")  # kind, rights, offset, two addresses, size in the file and in memory, alignment
_TABLE_AT, _N_SEGMENTS_AT, _SECTIONS_AT, _N_SECTIONS_AT = 32, 56, 40, 60  # fields of the file's header
_BLOCK = 2**16  # the largest page of any processor that the app runs on
_LEFT_ALONE = {"Qt", "brainflow"}  # Qt reads its plug-ins' files itself, and headset makers' drivers may too


def stripped(library: bytes) -> bytes:
    """The 64-bit ELF library with only the blocks that hold its headers or a segment."""
    (table,) = struct.unpack_from("<Q", library, _TABLE_AT)
    (n_segments,) = struct.unpack_from("<H", library, _N_SEGMENTS_AT)
    table_end = table + n_segments * _SEGMENT.size
    segments = list(_SEGMENT.iter_unpack(library[table:table_end]))
    spans = [(0, 1), (table, table_end), *((offset, offset + size) for _, _, offset, _, _, size, _, _ in segments)]
    blocks = sorted({block for start, end in spans for block in range(start // _BLOCK, end // _BLOCK + 1)})

    def moved(offset: int) -> int:
        return blocks.index(offset // _BLOCK) * _BLOCK + offset % _BLOCK

    kept = bytearray().join(library[block * _BLOCK : (block + 1) * _BLOCK] for block in blocks)
    for index, (kind, rights, offset, *place, alignment) in enumerate(segments):
        entry = moved(table) + index * _SEGMENT.size
        _SEGMENT.pack_into(kept, entry, kind, rights, moved(offset), *place, min(alignment, _BLOCK))
    struct.pack_into("<Q", kept, _TABLE_AT, moved(table))
    struct.pack_into("<Q", kept, _SECTIONS_AT, 0)
    struct.pack_into("<HH", kept, _N_SECTIONS_AT, 0, 0)
    return bytes(kept[: moved(max(end for _, end in spans))])


def strip_libraries(folder: Path) -> None:
    """Strip, in place, the libraries below the folder."""
    for path in folder.rglob("*.so*"):
        if path.is_symlink() or not path.is_file() or _LEFT_ALONE & set(path.relative_to(folder).parts):
            continue
        if (library := path.read_bytes()).startswith(_ELF_64_LITTLE_ENDIAN):
            path.write_bytes(stripped(library))
