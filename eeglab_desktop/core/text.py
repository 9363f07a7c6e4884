"""Comparing text that people typed, and making file names from it."""

import re
import unicodedata


def folded(text: str) -> str:
    """The form in which spellings that differ only in case, spacing or Unicode composition are one."""
    return " ".join(unicodedata.normalize("NFKC", text).lower().split())


def safe_file_stem(text: str) -> str:
    """The text with each run of anything but letters, digits and hyphens replaced by an underscore."""
    return re.sub(r"[^\w-]+", "_", text)
