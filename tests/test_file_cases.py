"""The files of ../shared/cases: each gives its clean twin's levels, or names what is wrong."""

import re
import shlex

import pandas as pd
import pytest

from tests.conftest import ROOT, absent

FOLDERS = sorted((ROOT.parent / "shared" / "cases").glob("files/*/"))


@pytest.fixture
def outcome(cli, tmp_path, monkeypatch):
    def of(folder):
        monkeypatch.chdir(folder)
        monkeypatch.setenv("INDEXMILL_HOME", str(tmp_path / folder.name))
        out, said, lines = (
            tmp_path / f"{folder.name}-out",
            "",
            (folder / "commands.txt").read_text(),
        )
        for line in lines.splitlines():
            done = cli(*(out if word == "OUT" else word for word in shlex.split(line)))
            said += done.stdout + done.stderr
        if published := "run " in lines:
            cli("export", "index.yaml", "--out", out)
        if not (out / "levels.csv").exists():
            return pd.Series(), said, published
        levels = pd.read_csv(out / "levels.csv").set_index(["date", "currency", "return_type"])
        return levels["level"], said, published

    return of


@pytest.mark.slow
@pytest.mark.parametrize("case", FOLDERS or [None], ids=lambda case: case and case.name)
def test_case(case, outcome):
    if case is None:
        absent("the cases are not in ../shared/cases")
    right, said, _ = outcome(case / "clean")
    assert len(right), said
    levels, said, published = outcome(case / "case")
    all_right = all(level == pytest.approx(right.get(at), rel=1e-6) for at, level in levels.items())
    if not (all_right and len(levels) == len(right)):
        assert (case / "message.txt").exists(), said
        assert re.search((case / "message.txt").read_text().strip(), said, re.IGNORECASE), said
        assert all_right or not published, said
