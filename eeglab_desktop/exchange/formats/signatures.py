"""Telling a recording's format from its first bytes, whatever its file is called."""

import codecs
import re
from typing import Literal

Format = Literal["xdf", "edf", "brainvision", "eeglab", "fif", "gzip", "text"]

N_BYTES = 1024
_SIGNATURES: dict[Format, bytes] = {
    "xdf": rb"XDF:",
    # The version, two lines of free text, and then the date or, in a header that lacks it, the header's size.
    "edf": rb"\xffBIOSEMI|0[ \0]{7}[^\r\n]{160}(\d\d\D\d\d\D\d\d|[^\r\n]{16}\d{3,6}[ \0]{2})",
    "brainvision": rb"(?is)(\xef\xbb\xbf)?\s*Brain ?Vision[^\r\n]*Header File|.*\[Common Infos\].*NumberOfChannels",
    "eeglab": rb"MATLAB \d\.\d MAT-file",
    "fif": rb"\0\0\0\x64\0\0\0\x1f",
    "gzip": rb"\x1f\x8b\x08",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_EXPORT = "Export the recording as EDF or BDF from its program."
_NO_RECORDINGS = {
    rb"(\xef\xbb\xbf)?\s*Brain ?Vision[^\r\n]*Marker File": "holds only BrainVision's markers. Choose the .vhdr file.",
    rb"PK\x03\x04": "is a ZIP archive or a workbook. Unpack it, or save the sheet as CSV.",
    rb"version https://git-lfs|(\.\./|/)\S*annex/objects/": "only stands in for a large file. Download that file.",
    rb"(?i)\s*<(!doctype html|html)": "is a web page, as a failed download leaves it. Download the file again.",
    rb"GDF \d": f"is a GDF file, which cannot be read. {_EXPORT}",
    rb"\x89HDF": f"is an HDF5 file, which cannot be read. {_EXPORT}",
}


def format_of(head: bytes) -> Format | None:
    """The format of a file that begins with `head`. None if that is neither a format's signature nor text."""
    is_text = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or not _CONTROL.search(head)
    return next((name for name, pattern in _SIGNATURES.items() if re.match(pattern, head)), "text" if is_text else None)


def why_no_recording(head: bytes) -> str:
    """What a file that begins with `head` is instead, and what to do; empty if it may be a recording."""
    if not head:
        return "is empty. Copy it again from where it was recorded."
    return next((reason for pattern, reason in _NO_RECORDINGS.items() if re.match(pattern, head)), "")
