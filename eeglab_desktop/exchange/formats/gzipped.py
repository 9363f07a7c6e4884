"""Recordings that are compressed with gzip, such as `.xdfz` and `.csv.gz`."""

import gzip
import zlib
from pathlib import Path

from eeglab_desktop.core.errors import UserError

_PIECE_BYTES = 2**16
_MOST_GROWTH, _ALWAYS_FINE_BYTES = 100, 2**27  # EEG shrinks to a fifth at best


def unpack(path: Path, target: Path) -> list[str]:
    """Write the content of `path` to `target`. Returns a warning if only its beginning is there."""
    most_bytes = max(_ALWAYS_FINE_BYTES, _MOST_GROWTH * path.stat().st_size)
    with gzip.open(path, "rb") as packed, target.open("wb") as unpacked:
        try:
            while piece := packed.read1(_PIECE_BYTES):
                unpacked.write(piece)
                if unpacked.tell() > most_bytes:
                    raise UserError(f"{path.name} unpacks to far more than EEG would. Unpack it yourself, and look.")
        except EOFError:
            return [f"{path.name} is a compressed file that is cut short, so its end is missing."]
        except (gzip.BadGzipFile, zlib.error) as error:
            raise UserError(f"{path.name} is a compressed file that is damaged. Restore it from a copy.") from error
    return []
