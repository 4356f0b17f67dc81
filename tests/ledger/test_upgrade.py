"""A store that indexmill 0.1.0 wrote, and whose figures a corrected rule changes.

B pays 0.70 free of tax on 23 January. That release grossed it up to 1.00 in total return. Each
1.00 is 12 index points, so it published 1016 where 1012.4 is right: 35.43 bp too much.

`python -m tests.ledger.test_upgrade COMMAND` made the store, with that release's `indexmill`.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest
import yaml

from indexmill.jobs.publication.verify import verify
from indexmill.ledger import release, schema
from indexmill.ledger.arithmetic import contradictions
from indexmill.ledger.release import Release, publish
from indexmill.publishing.files import TABLES
from tests import markets
from tests.stores import BASE, RULES, Desk, calculated, jan, market_tables, prices

FROZEN = Path(__file__).parent / "releases" / "0.1.0.zip"
ACTIONS = """date,security,type,amount,tax_rate,shares,price
2024-01-23,B,dividend,0.7,0,,
2024-01-24,A,share_change,,,100,50"""  # later readers refuse a `price` on this kind
WITHHOLDING = "date,country,rate\n2000-01-03,US,0.3"


def freeze(command, folder):
    def old(*arguments):
        environment = os.environ | {"INDEXMILL_HOME": str(folder / "kept" / "home")}
        subprocess.run([*command, *map(str, arguments)], env=environment, cwd=folder, check=True)

    (folder / "market").mkdir()
    for name, rows in market_tables(jan(25)).items():
        rows.dropna(axis=1, how="all").to_csv(folder / "market" / f"{name}.csv", index=False)
    (folder / "market" / "actions.csv").write_text(ACTIONS)
    (folder / "market" / "withholding.csv").write_text(WITHHOLDING)
    (folder / "test.yaml").write_text(yaml.safe_dump(RULES))
    old("ingest", "market")
    for day in 22, 23, 25:
        old("run", "test.yaml", "--from", BASE, "--to", jan(day))
    old("export", "test", "--out", "kept/export")
    for unread in *folder.glob("kept/**/report.html"), *folder.glob("kept/home/**/*.lock"):
        unread.unlink()
    assert not FROZEN.exists()
    shutil.make_archive(FROZEN.with_suffix(""), "zip", folder / "kept")


@pytest.fixture
def old(quick, home):
    shutil.unpack_archive(FROZEN, home.parent)
    return Desk()


def total_return(desk, day):
    return markets.levels(desk.published.result(day, day), return_type="TR")[0]


def test_it_exports_what_it_published(old, cli, tmp_path):
    assert cli("export", "test", "--out", tmp_path / "now", "--client-files").returncode == 0
    for name in (f"{table}.csv" for table in TABLES):
        assert (tmp_path / "now" / name).read_bytes() == (tmp_path / "export" / name).read_bytes()
    assert old.load(jan(25)).batch is None  # though the tables have gained columns


def test_it_goes_on_from_its_published_state_with_a_warning(old):
    first = old.publish(jan(26))
    assert (first.days, first.holds) == ((jan(26), jan(26)), [])
    assert "-35.43 bp" in first.warnings[-1]
    second = old.publish(jan(29))
    assert (second.holds, "2024-01-23 to 2024-01-29" in second.warnings[-1]) == ([], True)
    assert total_return(old, jan(29)) == pytest.approx(1016 * 1010 / 1004)


def test_late_input_still_holds_the_next_day(old):
    old.ingest(prices=prices(jan(26)), actions="date,security,type,price\n2024-01-26,C,delete,0")
    assert [each.check for each in old.run().holds] == ["restatement_due"]


@pytest.mark.parametrize("goes_on", [False, True])
def test_verify_names_the_correction_until_it_is_restated(old, cli, goes_on):
    if goes_on:
        old.publish(jan(26))
    done = cli("verify", "test")
    assert done.returncode == 0
    for words in "later release corrected a rule", "2024-01-23 to 2024-01-2", "-35.43 bp":
        assert words in done.stderr

    # B's close did not fall for its dividend, which this release's gate doubts.
    assert old.restate(approved_by="the committee", accept="as it traded").first_day == jan(23)
    assert total_return(old, jan(23)) == pytest.approx(1012.4)
    assert old.publish(jan(29)).warnings == []
    assert old.texts() == calculated(old.store.inputs.tables(), None)
    again = cli("verify", "test")
    assert (again.returncode, again.stderr) == (0, "")


def test_an_altered_file_or_row_is_still_damage(old, cli):
    levels = next(name for name in old.store.files() if name.startswith("levels"))
    (old.store.home / "store" / levels).write_bytes(b"other figures")
    with old.store.database.transaction() as connection:
        connection.execute(schema.publications.update().values(program="0.0.9"))
    done = cli("verify", "test")
    assert (done.returncode, "corrected" in done.stderr) == (1, False)
    assert (levels in done.stderr, "Log entry 2" in done.stderr) == (True, True)


def test_each_of_its_publications_adds_up(old):
    found = [[*contradictions(old.store.after(each))] for each in old.published.publications()]
    assert found == [[], [], []]


@pytest.mark.parametrize("kind", ["PR", "TR", "NTR"])
def test_a_false_level_under_a_sound_seal_is_not_taken_for_a_rule(old, monkeypatch, kind):
    published = old.published
    figures = published.figures(jan(23))
    levels = figures["levels"]
    levels.loc[(levels["return_type"] == kind) & (levels["date"] == "2024-01-24"), "level"] += 1
    monkeypatch.setattr(release, "program", lambda: "0.1.0")
    head = published.head
    forged = Release(old.definition, head, head.inputs, jan(23), published.state, figures, [])
    publish(old.store, replace(forged, notice="forged"), "forged")
    faults = verify(old.store, "test").faults
    assert f"its {kind} level of 2024-01-24 does not follow" in faults[0]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        freeze(sys.argv[1:], Path(scratch))
