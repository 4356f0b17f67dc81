import pyarrow as pa
import pytest

from indexmill.sources.formats import sheet

DAY = ["B", "A", "C"]


@pytest.mark.parametrize(
    "ids",
    [
        DAY * 4,
        [*DAY * 4, "B"],
        [*DAY * 4, "A"],
        [*DAY, "B", "X", "C", *DAY],
        ["A"] * 9,
        [None, "A"] * 4,
        ["A", None] * 4,
        list("ABCDEFGH"),
    ],
)
def test_a_long_column_keeps_each_id_whether_or_not_its_days_repeat(ids, monkeypatch):
    monkeypatch.setattr(sheet, "WORTH_A_THREAD", 6)
    column = sheet.RawColumn.of(pa.chunked_array([ids[:5], ids[5:]], pa.large_string()))
    codes, texts = column.distinct()
    assert [texts[code] or None for code in codes] == ids
