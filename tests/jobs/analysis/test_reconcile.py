import shutil

import pandas as pd
import pytest

from tests import stores
from tests.clients import MON, WED, copy_of_week

pytestmark = pytest.mark.usefixtures("quick")

PR = [1000, 1100, 1115, 1125, 1125 * 10850 / 10550]


@pytest.fixture
def reconcile(cli, tmp_path):
    def against(text, *options, name="theirs.csv"):
        (tmp_path / name).write_text(text)
        return cli("reconcile", "test", tmp_path / name, *options)

    return against


def levels(values, start=MON, header="date,level"):
    days = pd.bdate_range(start, periods=len(values))
    return "\n".join([header, *(f"{d:%F},{v}" for d, v in zip(days, values, strict=True) if v)])


def test_levels_are_rebased_only_where_the_base_is_another(home, reconcile):
    copy_of_week(home)
    scaled = reconcile(levels([3 * each for each in PR], header="Date,Index Value"))
    assert scaled.returncode == 0
    assert "rebased to our level on 2024-01-08, by 0.3333333333" in scaled.stdout

    offset = reconcile(levels([1.001 * each for each in PR[2:]], WED))
    assert offset.returncode == 1
    assert "They already differ by +10.0000 bp on 2024-01-10" in offset.stdout
    assert reconcile(levels([2 * PR[2]], WED)).returncode == 1  # one level cannot be rebased


def test_a_lasting_difference_is_traced_to_its_day_and_action(home, reconcile):
    copy_of_week(home)
    missed_the_spin_off = [*PR[:3], 1055, 1085]
    done = reconcile(levels(missed_the_spin_off))
    assert done.returncode == 1
    assert "first arises on 2024-01-11" in done.stdout
    assert "2024-01-11: -627.8027 bp. We had: spin_off of N" in done.stdout
    assert "2024-01-12:" not in done.stdout
    assert reconcile(levels(missed_the_spin_off), "--tolerance", 623).returncode == 0
    assert reconcile(levels(missed_the_spin_off), "--tolerance", 622).returncode == 1


def test_a_stale_level_and_days_that_one_side_lacks_are_named(home, reconcile):
    copy_of_week(home)
    assert "The file repeats its level" in reconcile(levels([*PR[:2], 1100, *PR[3:]])).stdout
    done = reconcile(levels([PR[0], None, *PR[2:], 1200]))
    assert done.returncode == 0
    assert "1 day of ours that the file skips: 2024-01-09." in done.stdout
    assert "1 day of the file outside our history" in done.stdout


def test_the_series_that_an_unlabelled_file_holds_is_suggested(home, reconcile):
    copy_of_week(home)
    total_return = levels([1000, 1110, 1110 * 1115 / 1100])
    done = reconcile(total_return)
    assert "dividend of B (not in PR)" in done.stdout
    assert "--currency USD --return-type TR" in done.stdout
    assert reconcile(total_return, "--return-type", "TR").returncode == 0


def test_our_own_files_agree_and_every_series_in_them_is_compared(home, cli, reconcile):
    folder = copy_of_week(home).published_folder("test")
    for path in (*folder.glob("[lc]*s.csv"), *folder.rglob("20240110_*.SD[LC]")):
        assert cli("reconcile", "test", path, "--tolerance", 0).returncode == 0, path
    rows = pd.read_csv(folder / "levels.csv")
    rows.loc[len(rows) - 1, "level"] *= 1.01
    assert reconcile(rows.to_csv(index=False)).returncode == 1
    assert reconcile(rows.to_csv(index=False), "--currency", "USD").returncode == 0


def test_weights_point_at_the_holding_and_its_last_change(home, reconcile):
    copy_of_week(home)
    right = "Ticker,Weight\nA,48.4305\nB,26.9058\nE,24.6637"
    assert reconcile(right + "\nTotal,100", name="holdings-2024-01-10.csv").returncode == 0
    unsplit = "\n".join(
        f"{WED},{s},{v / 8450}" for s, v in {"A": 2700, "B": 3000, "E": 2750}.items()
    )
    done = reconcile(f"date,security,weight\n{unsplit}")
    assert done.returncode == 1
    assert "A weighs 0.5000 times ours" in done.stdout
    assert "on 2024-01-10: split of A (price 55 to 27.5, index shares 100 to 200)" in done.stdout
    assert "B weighs" not in done.stdout
    done = reconcile(right.replace("E,", "Z,"), name="20240110.csv")
    assert "Only in the file: Z." in done.stdout
    assert "Only in our index: E." in done.stdout


def test_a_file_that_cannot_be_compared_is_refused(home, reconcile):
    copy_of_week(home)
    for text, complaint in {
        "date,colour\n2024-01-09,red": "neither levels nor weights",
        "security,weight\nA,1": "has no dates",
        "date,level\n2020-01-09,5": "no day to compare",
        "date,level\n2024-01-09,": "no level in any row",
        "date,level\n2024-01-09,5\n2024-01-09,6": "lines 2 and 3",
        "date,level\n2024-01-09,many": "is not a number",
        "date,level,currency\n2024-01-09,5,JPY": "has JPY PR",
    }.items():
        done = reconcile(text)
        assert (done.returncode, complaint in done.stderr) == (2, True), done.stderr
    assert reconcile(levels(PR), "--tolerance", "nan").returncode == 2


def test_a_difference_on_a_rebalance_day_names_the_rebalance(local, reconcile):
    local.load()
    dearer = [f"{day},D,40,1000" for day in stores.DAYS if day >= stores.jan(25)]
    local.ingest(prices="\n".join(["date,security,close,volume", *dearer]))
    local.run(end=stores.feb(19), accept="D replaces C")
    days = [day for day in stores.DAYS if day >= stores.BASE]
    theirs = [1000 * stores.factor(day) * (1.01 if day >= stores.feb(19) else 1) for day in days]
    done = reconcile(levels(theirs, stores.BASE))
    assert done.returncode == 1
    assert "bp. We had: the rebalance, which changed 4 holdings" in done.stdout


def website_export(*columns):
    rows = zip(
        pd.bdate_range(MON, periods=3).strftime("%F"), *(c[1:] for c in columns), strict=True
    )
    head = ["As of:,10 Jan 2024", "", ",".join(["Effective date", *(c[0] for c in columns)])]
    return "\n".join([*head, *(",".join(map(str, row)) for row in rows), "", "A long notice."])


def test_columns_that_are_named_after_their_series_are_read(home, reconcile):
    copy_of_week(home)
    price = ("S&P Test Index (USD)", *PR[:3])
    total = ("S&P Test Index (USD) TR", 1000, 1110, 1110 * 1115 / 1100)
    euros = ("S&P Test Index (EUR)", "1e3", "8.8E+02", "8.92e2")
    other = ("S&P 500 (TR)", 5, 6, 7)
    done = reconcile(website_export(other, price, total, euros))
    assert done.returncode == 0, done.stderr
    assert all(f"Levels, {each}" in done.stdout for each in ("USD PR", "USD TR", "EUR PR"))
    assert reconcile(website_export(("Theirs (USD) Net Total Return", *total[1:]))).returncode == 1
    done = reconcile(website_export(other, ("Theirs", *PR[:3])))
    assert (done.returncode, "several columns of figures" in done.stderr) == (2, True)


def test_a_folder_of_output_is_compared_as_the_store_is(home, cli, reconcile, tmp_path):
    copy_of_week(home)
    cli("export", "test", "--out", tmp_path / "out")
    options = "--calculated", tmp_path / "out"
    weights = f"date,security,weight\n{WED},A,0.32\n{WED},B,0.355\n{WED},E,0.325"
    for text in levels([*PR[:3], 1055, 1085]), weights:
        stored, calculated = reconcile(text), reconcile(text, *options)
        assert (calculated.returncode, calculated.stdout) == (1, stored.stdout)

    path = tmp_path / "out" / "constituents.csv"
    path.write_text(path.read_text().splitlines()[0] + "\n")
    assert "lacks some days' constituents" in reconcile(levels([*PR[:3], 1055]), *options).stdout
    assert "--constituents daily" in reconcile(weights, *options).stderr
    assert "calc --out" in reconcile(weights, "--calculated", tmp_path).stderr
    done = cli("reconcile", "kse-30", tmp_path / "theirs.csv", *options)
    assert "has no level of kse-30" in done.stderr


@pytest.mark.slow
def test_calc_agrees_with_the_website_export_and_needs_no_store(cli, reference, home, tmp_path):
    period = "--from", "2021-12-17", "--to", "2024-12-31", "--no-report"
    cli("calc", "pakistan-35-20", "--data", reference / "psx", "--out", tmp_path, *period)
    export = reference / "raw/levels-website-export.xlsx"
    done = cli("reconcile", "pakistan-35-20", export, "--calculated", tmp_path, "--tolerance", 0.07)
    assert done.returncode == 0, done.stdout + done.stderr  # 0.005 in 750 is its rounding
    assert "Levels, USD PR\nBoth have 246 days, from 2024-01-01 to 2024-12-31." in done.stdout
    assert not home.exists()


def publish_kse_30(cli, market):
    assert cli("ingest", market).returncode == 0
    assert cli("run", "kse-30", "--from", "2024-01-02", "--accept", "a test").returncode == 0


@pytest.mark.slow
def test_the_kse_30_agrees_with_a_websites_levels_and_the_exchanges_weights(cli, reference):
    publish_kse_30(cli, reference / "kse30")
    website = reference / "raw/kse30-website-export.xlsx"
    done = cli("reconcile", "kse-30", website, "--tolerance", 0.02)
    assert done.returncode == 0
    assert "Both have 430 days, from 2024-01-02 to 2025-09-30." in done.stdout
    done = cli("reconcile", "kse-30", reference / "raw/psx-indhist-2024-11-28.xls")
    assert (done.returncode, "Of 30 weights" in done.stdout) == (0, True)


@pytest.mark.slow
def test_one_spoiled_share_count_is_found_with_its_day(cli, reference, tmp_path):
    market = shutil.copytree(
        reference / "kse30", tmp_path / "market", copy_function=shutil.copyfile
    )
    shares = pd.read_csv(market / "shares.csv")
    spoiled = shares.index[shares["date"] == "2025-04-17"][-1]
    shares.loc[spoiled, "shares"] *= 2
    shares.to_csv(market / "shares.csv", index=False)
    publish_kse_30(cli, market)
    done = cli("reconcile", "kse-30", reference / "raw/kse30-website-export.xlsx")
    security = shares.loc[spoiled, "security"]
    assert done.returncode == 1
    assert "first arises on 2025-04-17" in done.stdout
    assert f"follow {security}, as if they held 0.500 times our index shares" in done.stdout
    assert f"share_change of {security}" in done.stdout
