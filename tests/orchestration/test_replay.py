"""Real trading days with nobody at the desk: the exchange's untouched summaries, and free rates.

The period takes in a rebalance, Eid and the ex-dates of constituents. No action is supplied.
"""

import os
import threading
from datetime import UTC, date, datetime, time, timedelta
from http.server import ThreadingHTTPServer

import pandas as pd
import pytest

from benchmarks.unattended import exchange_market
from indexmill.calculation import engine
from indexmill.jobs.intake.fetch import poll
from indexmill.jobs.intake.ingest import ingest
from indexmill.jobs.publication.run import run
from indexmill.ledger.store import Store
from indexmill.market.market import Market
from indexmill.methodology.catalog.loading import load_definition
from indexmill.orchestration.daily_steps import DailySteps
from indexmill.orchestration.local.installation import Installation
from indexmill.orchestration.local.processes import Processes
from indexmill.sources.reading import Reading
from tests.airflows import Api, checkout, until
from tests.sources.feeds.test_services import HTML, Handler
from tests.sources.files import revaluation_pdf

pytestmark = pytest.mark.slow

INDEX = load_definition("pakistan-35-20")
BASE, LAST = date(2026, 3, 11), date(2026, 3, 31)
HISTORY = pd.Timestamp(2025, 5, 1)  # enough for the screens of December's rebalance
NO_PDF = date(2026, 3, 17)
FIRST_RUN = os.getenv("INDEXMILL_REPLAY_FROM", "2026-03-30")
"""The scheduler's first run catches up with the days before it. 2026-03-12 gives each its own."""
DAG_FILE = f"""
import pendulum
from indexmill.airflow import index_dags

for dag in index_dags(["{INDEX.id}"]):
    dag.start_date, dag.end_date = pendulum.parse("{FIRST_RUN}"), pendulum.parse("{LAST}T23:00")
    dag.catchup = dag.dag_id.endswith("daily")
"""


class Replay:
    def __init__(self, reference, server):
        tables, typed = exchange_market(reference)
        self.tables = tables | {"actions": typed}
        self.tables["prices"] = tables["prices"].iloc[:, :4].query("date >= @HISTORY")
        self.days = [date.fromisoformat(p.stem) for p in sorted(self._summaries(reference))]
        self._serve(reference, server.answers)
        past = {
            "prices": tables["prices"].query("@HISTORY <= date <= @BASE"),
            "fx": tables["fx"].query("date <= @BASE"),
            "actions": typed[:0],
        }
        self.store = Store.open()
        ingest(self.store, Reading(tables | past))
        assert not run(self.store, INDEX, BASE, BASE).holds

    def _summaries(self, reference):
        return (reference / "psx-ldcp" / "summaries").glob("2026-03-*.Z")

    def _serve(self, reference, answers):
        """On one day the State Bank has no file, and once the exchange is briefly down."""
        for path in self._summaries(reference):
            answers[f"/download/mkt_summary/{path.name}"] = [path.read_bytes()]
        answers["/download/mkt_summary/2026-03-24.Z"].insert(0, 503)
        answers["/service/data/EXR/D..EUR.SP00.A"] = [
            (reference / "raw/ecb-rates.csv").read_bytes()
        ]
        fx = self.tables["fx"].pivot(index="date", columns="currency", values="rate")
        for day in self.days:
            rupees, dirhams = fx.loc[str(day), ["PKR", "AED"]]
            pdf = revaluation_pdf(day, USD=rupees, AED=rupees / dirhams)
            answers[f"/assets/document/{day:%d-%b-%y}.pdf"] = [HTML if day == NO_PDF else pdf]
        blend = fx.loc[str(NO_PDF)].items()
        answers["/v2/rates"] = [
            [{"date": str(NO_PDF), "base": "USD", "quote": c, "rate": rate} for c, rate in blend]
        ]

    def check(self):
        published = self.store.published(INDEX.id)
        ours, typed = published.levels(), engine.launch(INDEX, Market(self.tables), BASE, LAST)
        assert ours["date"].dt.date.unique().tolist() == [BASE, *self.days]
        # The State Bank's four decimals blur the dirham.
        for currency, within in (("PKR", 1e-12), ("USD", 1e-12), ("AED", 1e-6)):
            own = ours["currency"] == currency
            expected = typed.levels.loc[own, "level"].to_numpy()
            assert ours.loc[own, "level"].to_numpy() == pytest.approx(expected, rel=within)
        assert set(typed.constituents.query("dividend > 0").security) == {
            "HBL",
            "MEBL",
            "NBP",
            "UBL",
        }
        assert published.rebalances()["effective_date"].max() == pd.Timestamp(2026, 3, 23)
        assert self.store.inputs.table("actions")["evidence"].notna().all()
        assert not {"confirm", "restate"} & {entry.action for entry in self.store.log()}
        levels = pd.read_csv(self.store.published_folder(INDEX.id) / "levels.csv")
        assert levels.groupby("date")["fixing"].first().dropna().to_dict() == {
            str(day): "FRANKFURTER" if day == NO_PDF else "SBP_M2M" for day in self.days
        }


@pytest.fixture
def replay(reference, monkeypatch, quick):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.answers = [], {}
        monkeypatch.delenv("INDEXMILL_LSEG_CLIENT_ID", raising=False)
        for name in ("PSX", "SBP", "ECB", "FRANKFURTER"):
            monkeypatch.setenv(f"INDEXMILL_{name}_URL", f"http://127.0.0.1:{server.server_port}")
            monkeypatch.setenv(f"INDEXMILL_{name}_PAUSE", "0")
            monkeypatch.setenv(f"INDEXMILL_{name}_ENABLED", "true")
        replay = Replay(reference, server)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield replay
        server.shutdown()


def test_each_evening_publishes_its_day(replay):
    for day in replay.days:
        evening, no_time = datetime.combine(day, time(12, 30), UTC), timedelta(0)
        steps = DailySteps(
            replay.store, INDEX, [], poll, no_time, no_time, evening, True, evening, day
        )
        assert steps.wait_for_prices() == str(day)
        steps.wait_for_rates()
        steps.take_reference_data()
        assert steps.publish()["date"] == str(day)
    replay.check()


def test_the_scheduler_publishes_what_calc_gives_with_typed_actions(replay, home, tmp_path):
    clone = checkout(tmp_path / "clone")
    (clone / "dags" / "indices.py").write_text(DAG_FILE)
    airflow = Installation(home, clone, port=0)
    with Processes(airflow.logs, airflow.environment()) as processes:
        with airflow.migrating(processes):
            pass
        airflow.start(processes)
        api, count = Api(airflow.url, home), sum(str(day) >= FIRST_RUN for day in replay.days)

        def states():
            assert api.call("GET", "importErrors")["import_errors"] == []
            return [each["state"] for each in api.runs("pakistan_35_20_daily") if each["end_date"]]

        until(lambda: len(ended := states()) == count or "failed" in ended, 900 * count, every=3)
        assert states() == ["success"] * count
    replay.check()
