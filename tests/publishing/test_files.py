import csv
import io
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from indexmill.publishing.files import TABLES, csv_bytes, joined, text_rows, write_tables


def parse(frame):
    return list(csv.reader(io.StringIO(csv_bytes(frame).decode(), newline="")))


def test_cells_are_plain_and_empty_when_unknown():
    frame = pd.DataFrame(
        {
            "date": np.array(["2024-12-23", "NaT", "2025-01-02"], dtype="datetime64[s]"),
            "security": pd.Categorical(["007", "NA", "é,x"]),
            "selected": [True, False, True],
            "rank": pd.array([1, None, 3], dtype="Int64"),
            "weight": [0.1 + 0.2, np.nan, -0.0],
            "size": [None, None, None],
        }
    )
    assert csv_bytes(frame).decode().splitlines() == [
        "date,security,selected,rank,weight,size",
        "2024-12-23,007,true,1,0.30000000000000004,",
        ",NA,false,,,",
        '2025-01-02,"é,x",true,3,0,',
    ]


@given(st.lists(st.tuples(st.text(min_size=1), st.floats(allow_nan=False)), min_size=1))
def test_ids_and_numbers_read_back_exactly(rows):
    rows = [("A" + text.replace("\0", "0"), number) for text, number in rows]
    _, *lines = parse(pd.DataFrame(rows, columns=["security", "close"]))
    assert [(text, float(number)) for text, number in lines] == rows


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1"])
def test_no_text_is_a_formula(text):
    assert parse(pd.DataFrame({"security": [text], "reason": [text]}))[1] == [f"'{text}"] * 2


def test_a_name_cannot_break_a_tab_separated_row():
    frame = pd.DataFrame({"name": ['"A\tB\r\nC\u2028D', "\x01=1"], "close": [-1.5, 2]})
    assert joined(text_rows(frame, "\t")) == b"'A B C D\t-1.5\n' =1\t2\n"


NO_NOTES = pd.DataFrame(columns=["date", "security", "kind", "text"])


def result_of_one_cell():
    return SimpleNamespace(**dict.fromkeys(TABLES, pd.DataFrame({"a": [1]})), notes=NO_NOTES)


def test_a_failure_leaves_the_earlier_files_and_nothing_else(tmp_path):
    write_tables(result_of_one_cell(), tmp_path, False)
    incomplete = SimpleNamespace(levels=pd.DataFrame({"a": [2]}), notes=NO_NOTES)
    with pytest.raises(AttributeError):
        write_tables(incomplete, tmp_path, False)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {
        f"{name}.csv": "a\n1\n" for name in TABLES
    }


def test_every_row_of_a_sample_says_so(tmp_path):
    write_tables(result_of_one_cell(), tmp_path, True)
    assert {file.read_text() for file in tmp_path.iterdir()} == {"a,sample\n1,true\n"}


def test_a_long_table_of_figures_that_never_repeat_is_written_like_a_short_one():
    figures = np.random.default_rng(0).lognormal(0, 15, 90_000)
    figures[[5, 6, -1]] = np.nan, -0.0, 14e9
    frame = pd.DataFrame({"security": np.resize(["A", "=B", "C,D"], len(figures)), "x": figures})
    header, *lines = csv_bytes(frame).splitlines()
    assert header == b"security,x" and lines[-1] == b'"C,D",14000000000'
    assert lines[5:7] == [b'"C,D",', b"A,0"] and lines[1].startswith(b"'=B,")
    assert lines[:900] == csv_bytes(frame[:900]).splitlines()[1:]
    np.testing.assert_array_equal([float(e.rpartition(b",")[2] or "nan") for e in lines], figures)
