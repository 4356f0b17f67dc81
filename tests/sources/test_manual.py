"""The manual's page on data names everything that input may hold."""

import re

from indexmill.market.tables import TABLES
from tests.conftest import ROOT


def test_every_table_column_and_word_is_in_the_manual():
    page = (ROOT / "docs" / "data.md").read_text(encoding="utf-8")
    for name, table in TABLES.items():
        listed = re.search(rf"^\| `{name}` \|(.*?)\|", page, re.MULTILINE)[1]
        assert re.findall(r"\w+", listed) == [column.name for column in table.columns]
        assert set(re.findall(r"\*\*(\w+)\*\*", listed)) == set(table.key)
        assert not [word for c in table.columns for word in c.words if f"`{word}`" not in page]
