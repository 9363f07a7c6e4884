"""Trial tables and workbooks as people make them. Workbooks are written by XlsxWriter, which we do not read with."""

import re
import zipfile
from datetime import date, time

import numpy as np
import openpyxl
import pytest
import soundfile
import xlsxwriter

from eeglab_desktop.core.errors import UserError
from eeglab_desktop.exchange.import_preview import preview_import
from eeglab_desktop.exchange.import_request import ImportRequest
from eeglab_desktop.exchange.importing import import_table
from eeglab_desktop.exchange.table_columns import Column
from eeglab_desktop.exchange.trial_table import open_trial_table
from eeglab_desktop.study.study import Study
from tests.support.studies import noise, write_muse_lsl, write_table

OURS = "participant,eeg_file,stimulus"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "Data").mkdir()
    for seed, name in enumerate(("a.csv", "Data/b.csv")):
        write_muse_lsl(tmp_path / name, noise(np.random.default_rng(seed), 10))
    return tmp_path


def typed(folder, text):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    return folder / "t.csv"


def facts(path, chosen=None):
    trials = open_trial_table(path, chosen).trials()
    return [(t.participant, t.stimulus, t.onset_s, t.duration_s, t.answers, t.warnings) for t in trials]


def workbook(path, sheets):
    """A cell is a value, or a value and its number format."""
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for line, row in enumerate(rows):
                for place, cell in enumerate(row):
                    value, shown = cell if isinstance(cell, tuple) else (cell, "General")
                    sheet.write(line, place, value, book.add_format({"num_format": shown}))
    return path


def test_random_tables_come_back_however_they_are_worded_and_saved(folder):
    rng = np.random.default_rng(0)
    for number in range(40):
        onsets, durations = rng.integers(0, 400_000, 3), rng.integers(500, 90_000, 3)  # milliseconds
        units = [(" (s)", 1000), ("", 1000), (" [ms]", 1), ("_msec", 1), (" in seconds", 1000), ("/min", 60_000)]
        (first, per_first), (second, per_second) = (units[n] for n in rng.integers(len(units), size=2))
        length = rng.choice(["Duration", "trial length", "End", "StopTime"])
        columns = {
            rng.choice(["Subject", "Participant ID", "subj_id"]): ["P1"] * 3,
            rng.choice(["EEG file", "File name", "Recording"]): ["a.csv"] * 3,
            rng.choice(["Song", "STIMULUS", "Track name"]): ["é", "b, c", 'the "d"'],
            rng.choice(["onset", "Start time"]) + first: (onsets / per_first).tolist(),
            length + second: ((durations + onsets * (length in ("End", "StopTime"))) / per_second).tolist(),
            "Liking": [1, 2, 3],
        }
        order = [str(heading) for heading in rng.permutation(list(columns))]
        rows = [["My study"], [], order, *zip(*(columns[heading] for heading in order), strict=True)]
        path = workbook(folder / "t.xlsx", {"Trials": rows}) if number % 2 else write_table(folder / "t.csv", rows)
        assert facts(path) == [
            ("P1", song, pytest.approx(onsets[n] / 1000), pytest.approx(durations[n] / 1000), {"liking": n + 1}, ())
            for n, song in enumerate(["é", "b, c", 'the "d"'])
        ], order


def test_answers_are_not_taken_for_our_columns(folder):
    table = typed(folder, f"{OURS},song,subject,Length,End,Sound,stream,rate\nP1,a.csv,x,known,love,long,sad,4,yes,3\n")
    answers = {"song": "known", "subject": "love", "length": "long", "end": "sad", "sound": 4, "stream": "yes"}
    assert facts(table) == [("P1", "x", 0, None, answers | {"rate": 3}, ())]


@pytest.mark.parametrize("heading", ["durration", "Duration (beats)", "onset (samples)", "Song length", "offset"])
def test_a_heading_that_only_looks_like_ours_is_named_until_the_user_decides(folder, heading):
    table = typed(folder, f"{OURS},{heading}\nP1,a.csv,x,3\n")
    assert f"'{heading}' was taken for an answer" in facts(table)[0][-1][0]
    assert facts(table, {heading: Column(heading, "duration", "min")}) == [("P1", "x", 0, 180, {}, ())]


def test_a_vague_heading_and_an_end_that_disagrees_are_named_and_a_unit_in_a_cell_is_refused(folder):
    ((*_, duration_s, _, warnings),) = facts(typed(folder, f"{OURS},Length,End\nP1,a.csv,x,3,4\n"))
    assert duration_s == 3
    assert "'Length' was taken for the trials' duration" in warnings[0]
    assert "'End' disagrees" in warnings[-1]
    with pytest.raises(UserError, match="line 2: duration is '3 s'"):
        facts(typed(folder, f"{OURS},Duration (s)\nP1,a.csv,x,3 s\n"))


def test_files_are_found_as_windows_finds_them_and_a_stream_is_passed_on(folder):
    (trial,) = open_trial_table(typed(folder, f"{OURS},Stream\nP1,.\\DATA\\B.CSV,x,HeadsetA\n")).trials()
    assert trial.eeg_file.samefile(folder / "Data" / "b.csv")
    assert trial.stream == "HeadsetA"


@pytest.mark.parametrize("comments", [('"great', "ok", "bad"), ('"great', "ok", '"bad'), ('"', '"', "ok")])
def test_an_unclosed_quote_names_its_line(folder, comments):
    rows = "".join(f"P1,a.csv,s{n},{n},{comment}\n" for n, comment in enumerate(comments))
    with pytest.raises(UserError, match="line 2 has an unclosed quote"):
        facts(typed(folder, f"{OURS},onset,comment\n{rows}"))


def test_a_cell_may_hold_line_breaks_and_quotes(folder):
    table = typed(folder, f'{OURS},onset,comment\nP1,a.csv,a,0:01.5,"so,\nso"\nP1,a.csv,"B" live,1:02:03,12" mix')
    assert [row[1:5] for row in facts(table)] == [
        ("a", 1.5, None, {"comment": "so, so"}),
        ("B live", 3723, None, {"comment": '12" mix'}),
    ]


def test_a_workbooks_codes_times_dates_formulas_and_merged_cells(folder):
    with xlsxwriter.Workbook(folder / "t.xlsx") as book:
        book.add_worksheet("Read me").write(0, 0, "Notes")
        sheet = book.add_worksheet("Trials")
        sheet.write_row(2, 1, [*OURS.split(","), "onset", "duration", "day"])
        sheet.merge_range(3, 1, 4, 1, 7, book.add_format({"num_format": "000"}))
        for line in (3, 4):
            sheet.write_row(line, 2, ["a.csv", 1999.0 + line])
            sheet.write(line, 4, time(0, line, 1, 500_000), book.add_format({"num_format": "mm:ss.0"}))
            sheet.write_formula(line, 5, "=1+2", None, 3)
            sheet.write(line, 6, date(2024, 5, line), book.add_format({"num_format": "dd/mm/yy"}))
        sheet.write_blank(1_000_000, 16_000, None, book.add_format({"bg_color": "red"}))
    assert facts(folder / "t.xlsx") == [
        ("007", "2002", 181.5, 3, {"day": "2024-05-03"}, ()),
        ("007", "2003", 241.5, 3, {"day": "2024-05-04"}, ()),
    ]


def test_what_a_workbook_leaves_in_doubt_is_named(folder):
    header = [*OURS.split(","), "onset"]
    sheets = {code: [header, [code, "a.csv", "x", (time(1, 30), "h:mm"), "a note"]] for code in ("A", "B")}
    found = facts(workbook(folder / "t.xlsx", sheets | {"C": [header[1:], ["a.csv", "x", 1]]}))
    assert [row[:3] for row in found] == [("A", "x", 90), ("B", "x", 90)]
    for doubt in ("1:30 was read as 90 s", "column 5 has no heading", "sheet C was left out", "were read: A, B"):
        assert doubt in " ".join(found[0][-1])


def test_formulas_that_were_never_calculated_are_refused(folder):
    rows = [[*OURS.split(","), "rating"], ["P1", "a.csv", "x", "=1+2"], ["P1", "Data/b.csv", "y", "=2+2"]]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(folder / "empty.xlsx")
    for path in (folder / "empty.xlsx", workbook(folder / "zeros.xlsx", {"S": rows})):
        with pytest.raises(UserError, match="no results for its formulas, in D2, D3"):
            facts(path)


def test_a_workbook_that_states_a_wrong_size_is_read_whole_and_a_damaged_one_is_refused(folder):
    path = workbook(folder / "t.xlsx", {"S": [OURS.split(","), ["P1", "a.csv", "x"], ["P2", "a.csv", "y"]]})
    right, content, rng = facts(path), path.read_bytes(), np.random.default_rng(0)
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(folder / "wrong size.csv", "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b'ref="A1:C3"', b'ref="A1"'))
    assert len(right) == 2
    assert facts(folder / "wrong size.csv") == right
    for at in rng.integers(4, len(content), 20):
        flipped = content[:at] + bytes([content[at] ^ 4]) + content[at + 1 :]
        for damaged in (content[:at], content[:at].ljust(len(content), b"\0"), flipped):
            path.write_bytes(damaged)
            try:
                assert facts(path) == right
            except UserError as error:
                assert "t.xlsx" in str(error)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("P1,a.csv,x,0,3\nP1,a.csv,y,3,7", None),
        ("P1,a.csv,x,0,4\nP1,a.csv,y,3,3", "overlap an earlier trial of a.csv: t.csv, line 3"),
        ("P1,a.csv,x,0,\nP1,a.csv,y,3,3", "no duration runs to the end"),
        ("P1,a.csv,x,8,2.5", "run past the end of a.csv.*line 2"),
        ("P1,a.csv,x,0,3000", "look like milliseconds"),
        ("P1,a.csv,x,0,0.03", "last under 0.1 s"),
        ("P1,a.csv,x,1,3\nP1,Data/b.csv,y,,3", "line 3 has no onset"),
        ("01,a.csv,x,0,1\n1,a.csv,y,1,1", "01 and 1 were taken for two participants"),
        ("P1,a.csv,07,0,1\nP1,a.csv,7,1,1", "07 and 7 were taken for two stimuli"),
        ("P1,a.csv,Home,0,1\nP1,a.csv,Home.mp3,1,1", "Home and Home.mp3 were taken for two stimuli"),
        ("P1,a.csv,x,0,3,onsets.txt", "onsets outside their trials: t.csv, line 2"),
        ("P1,a.csv,x,0,5,onsets.txt,good.wav", None),
        ("P1,a.csv,x,0,3,,bad.mp3", "bad.mp3 cannot be played"),
        ("P1,a.csv,x,0,3,,,#DIV/0!", "'rating' has a spreadsheet's error in row 2"),
    ],
)
def test_doubtful_trials_are_named_and_the_warning_is_stored(folder, rows, warning):
    (folder / "onsets.txt").write_text("1\n4\n")
    (folder / "bad.mp3").write_text("not found")
    soundfile.write(folder / "good.wav", np.zeros(40_000), 8000)
    table = typed(folder, f"{OURS},onset,duration,onsets_file,audio_file,rating\n{rows}\n")
    warnings, study = import_table(table, folder / "s").warnings, Study(folder / "s")
    assert [bool(re.search(warning or "", each)) for each in warnings] == [True] * bool(warning)
    assert all(study.sessions(code)[0].description()["warnings"] == list(warnings) for code in study.participants())
    again = import_table(table, folder / "s")
    assert (again.added, again.warnings) == (0, warnings)


def test_onsets_in_milliseconds_are_refused_and_a_code_is_checked_against_the_study(folder):
    with pytest.raises(UserError, match=r"line 3.*look like milliseconds"):
        import_table(typed(folder, f"{OURS},onset\nP1,a.csv,x,0\nP1,a.csv,y,5000\n"), folder / "s")
    import_table(typed(folder, f"{OURS}\nP01,a.csv,x\n"), folder / "s")
    assert "P01 and P1" in import_table(typed(folder, f"{OURS}\nP1,Data/b.csv,x\n"), folder / "s").warnings[0]


def one_column(folder, heading, cells, delimiter=","):
    """A table with whole onsets and durations, unless the heading is one of these."""
    columns = {"onset": range(len(cells)), "duration": [1] * len(cells)}
    columns = {name: filler for name, filler in columns.items() if name not in heading} | {heading: cells}
    rows = [[*OURS.split(","), *columns], *(["P1", "a.csv", "x", *row] for row in zip(*columns.values(), strict=True))]
    return typed(folder, "".join(delimiter.join(f'"{cell}"' for cell in row) + "\n" for row in rows))


@pytest.mark.parametrize("heading", ["onset (mm:ss)", "duration [h:mm:ss]", "onset (min:sec)"])
@pytest.mark.parametrize("cell", ["1.30", "1,30", "2"])
def test_a_time_without_the_colon_that_its_heading_promises_is_refused(folder, heading, cell):
    with pytest.raises(UserError, match=f"line 3: .* is '{cell}'.*with a colon"):
        facts(one_column(folder, heading, ["0:10", cell]))


@pytest.mark.parametrize(
    ("delimiter", "cells", "right", "named"),
    [
        (",", ["1,250", "980"], [1250, 980], "'1,250' (line 2)"),
        ("\t", ["1,250", "0.5"], [1250, 0.5], "read as 1250"),
        ("\t", ["1,250", "2"], [1.25, 2], "read as 1.25"),
        (";", ["1.250", "0,5"], [1250, 0.5], "read as 1250"),
        (";", ["1,250", "980"], [1.25, 980], "read as 1.25"),
        (";", ["1,250", "2"], [1.25, 2], ""),
        (",", ["1,250", "0,5"], [1.25, 0.5], ""),
        (",", ["1.250", "980"], [1.25, 980], ""),
        (",", ["1,250.5", "1,000,000", "1\xa0250"], [1250.5, 1e6, 1250], ""),
        (",", ["\N{EN DASH}1", "\N{MINUS SIGN}2", "+1"], [-1, -2, 1], ""),
        (",", ["4/5", "3/5"], ["4/5", "3/5"], "'4/5' (line 2)"),
        (",", ["4", "?"], [4, "?"], "'?' (line 3)"),
        (",", ["4", "05-Apr"], [4, "05-apr"], "has dates"),
        (",", ["4", "999", "2", "-99"], [4, 999, 2, -99], "'999' (line 3), '-99' (line 5) among answers of 2 to 4"),
        (",", ["40", "99"], [40, 99], ""),
        (",", ["3/4", "4/4"], ["3/4", "4/4"], ""),
    ],
)
def test_numbers_are_converted_where_that_is_certain_and_named_where_not(folder, delimiter, cells, right, named):
    found = facts(one_column(folder, "score", cells, delimiter))
    assert [row[4]["score"] for row in found] == right
    assert [named in warning for warning in found[0][-1]] == [True] * bool(named)


def test_times_with_thousands_marks_or_with_a_dot_among_colons(folder):
    assert [row[2] for row in facts(one_column(folder, "onset (ms)", ["10,000", "100,000"]))] == [10, 100]
    assert "'2.15' (line 3) among times" in facts(one_column(folder, "onset", ["1:30", "2.15"]))[0][-1][0]


@pytest.mark.parametrize(
    ("headings", "times", "named"),
    [
        ("from,to", (10, 10), ""),
        ("time (s),duration", (0, 20), "'time (s)' was taken for an answer. If it is the trials' onset"),
        ("onset,secs", (10, None), "'secs' was taken for an answer. If it is the trials' duration"),
        ("cue,duration", (0, 20), "no column onset"),
        ("onset,heard", (10, None), "no column duration"),
        ("want to dance,times heard", (0, None), ""),
    ],
)
def test_times_never_become_answers_in_silence(folder, headings, times, named):
    (row,) = facts(typed(folder, f"{OURS},{headings}\nP1,a.csv,x,10,20\n"))
    assert row[2:4] == times
    assert [named in warning for warning in row[-1]] == [True] * bool(named)


@pytest.mark.parametrize(
    ("encoding", "song", "shown"),
    [("mac_roman", "Café", "CafŽ"), ("cp1250", "Dvořák", "Dvoøák"), ("cp1252", "Für", "")],
)
def test_a_code_page_that_had_to_be_assumed_is_shown(folder, encoding, song, shown):
    (folder / "t.csv").write_text(f"{OURS}\nP1,a.csv,{song}\n", encoding=encoding)
    assert [f"'{shown}' (line 2)" in warning for warning in facts(folder / "t.csv")[0][-1]] == [True] * bool(shown)


def test_a_unit_in_a_number_format_counts_and_a_rating_that_became_a_date_is_named(folder):
    def read(duration):
        row = ["P1", "a.csv", "x", (1500, "0\\ \\m\\s"), duration, (date(2024, 4, 5), "d-mmm")]
        return facts(workbook(folder / "t.xlsx", {"S": [[*OURS.split(","), "onset", "duration", "rating"], row]}))[0]

    *_, onset_s, duration_s, _, (warning,) = read((2, '0 "min"'))
    assert (onset_s, duration_s) == (1.5, 120)
    assert "'rating' has dates: '2024-04-05' (row 2)" in warning
    with pytest.raises(UserError, match="duration is '2 bars'"):
        read((2, '0 "bars"'))


def test_a_trial_with_no_samples_is_excluded_and_a_clock_time_is_not_called_milliseconds(folder):
    with pytest.raises(UserError, match="write a minute and a half as 1:30"):
        import_table(one_column(folder, "onset", ["01:30:00"]), folder / "s")
    assert "They are excluded" in import_table(one_column(folder, "duration", [0.001, 1]), folder / "s").warnings[-1]
    assert [trial.excluded for trial in Study(folder / "s").sessions("P1")[0].trials()] == [True, False]


def test_a_folder_is_a_data_set_whatever_its_suffix(folder):
    (folder / "s1.set").mkdir()
    with pytest.raises(UserError, match="is neither BIDS"):
        import_table(folder / "s1.set", folder / "s")


def test_a_folder_stands_for_its_one_trial_table(folder):
    one_column(folder, "rating", [1, 2]).rename(folder / "trials.csv")
    preview = preview_import(ImportRequest((folder,)))
    assert [trial.answers["rating"] for trial in preview.trials] == [1, 2]
    assert "rating" in [column.heading for column, _ in preview.columns]
    (folder / "trials.tsv").touch()
    assert "one table named trials.csv" in preview_import(ImportRequest((folder,))).problem
