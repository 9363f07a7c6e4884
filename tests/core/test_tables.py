import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.core.files import home_folder
from eeglab_desktop.core.settings import Settings
from eeglab_desktop.core.tables import parse_number, read_rows

CELL = st.text("ab é,;\"'1=", min_size=1).map(str.strip).filter(bool)


@given(
    st.lists(st.lists(CELL, min_size=3, max_size=3), max_size=5),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path_factory, rows, delimiter, encoding, line_end):
    rows = [["one", "two", "three"], *rows]
    csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=line_end).writerows(rows)
    path = tmp_path_factory.getbasetemp() / "table.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    assert [row.cells for row in read_rows(path)] == rows


@pytest.mark.parametrize(
    ("text", "number"), [("1,5", 1.5), (" -2e1 ", -20), ("nan", None), ("1e999", None), ("1_0", None)]
)
def test_only_finite_numbers_are_numbers(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize(
    ("content", "cause"),
    [('{"format": 2}', "newer release"), ("[", "damaged"), ('{"format": 1, "setups": 3}', "setups")],
)
def test_settings_that_cannot_be_read_say_why(content, cause):
    (home_folder() / "settings.json").write_text(content)
    with pytest.raises(UserError, match=cause):
        Settings.load()


@pytest.mark.parametrize("content", [b"a,b\n" + "Песня".encode("cp1251"), "a,b\nCafé,".encode() + b"\xe9"])
def test_an_encoding_that_cannot_be_told_is_refused_not_guessed(tmp_path, content):
    (path := tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(UserError, match="line 2 is in an unknown or mixed encoding"):
        read_rows(path)
