"""Each client against a local server that speaks the documented protocol."""

import json
import logging
import threading
import time
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest

from indexmill.jobs.intake.fetch import poll
from indexmill.ledger.store import Store
from indexmill.sources.feeds.psx import Psx
from indexmill.sources.feeds.services import SERVICES
from indexmill.sources.files import File
from tests.sources.files import psx_summary, psx_workbook, rows, save, save_market, zipped

MONDAY = ("--from", "2024-03-04", "--to", "2024-03-04")
SUMMARY, WORKBOOK = "/download/mkt_summary/2024-03-04.Z", "/download/indhist/2024-03-04.xls"
TOKEN, PKR = "/auth/oauth2/v2/token", "/data/historical-pricing/v1/views/events/PKR="
AED = PKR.replace("PKR", "AED")
SECRET = "s3cret-of-the-client"
HTML = b"<!DOCTYPE html><html><body>Maintenance</body></html>"


class Handler(BaseHTTPRequestHandler):
    """Gives a path's answers in turn, and its last one from then on."""

    def do_GET(self):
        url = urlsplit(self.path)
        form = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        self.server.asked.append((url.path, dict(parse_qsl(url.query or form)), self.headers))
        answers = self.server.answers.get(url.path, [404])
        answer = answers.pop(0) if len(answers) > 1 else answers[0]
        if answer == "silence":
            time.sleep(0.3)
            return
        status, body = (answer, SECRET.encode()) if isinstance(answer, int) else (200, answer)
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body) + 50 * (answer == "cut off")))
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET

    def log_message(self, *_):
        pass


def quotes(*data, **more):
    headers = [{"name": name} for name in ("DATE_TIME", "BID", "ASK", "MID_PRICE")]
    return [{"universe": {"ric": "X="}, "headers": headers, "data": data, **more}]


@pytest.fixture
def server(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked = []
        server.answers = {
            SUMMARY: [zipped({"closing11.lis": psx_summary()})],
            WORKBOOK: [psx_workbook()],
            TOKEN: [{"access_token": "first-token"}, {"access_token": "second-token"}],
            PKR: [quotes(["2024-03-04T08:58:30.250000000Z", 279, 280, 279.5])],
            AED: [quotes(["2024-03-04T09:00:00.000000000Z", 3.672, 3.673, 3.6725])],
        }
        for name in ("PSX", "LSEG"):
            monkeypatch.setenv(f"INDEXMILL_{name}_URL", f"http://127.0.0.1:{server.server_port}")
            monkeypatch.setenv(f"INDEXMILL_{name}_PAUSE", "0")
        monkeypatch.setenv("INDEXMILL_PSX_ENABLED", "true")
        monkeypatch.setenv("INDEXMILL_LSEG_CLIENT_ID", "the-client")
        monkeypatch.setenv("INDEXMILL_LSEG_CLIENT_SECRET", SECRET)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def stored(name):
    return rows(Store.open().inputs.table(name))


def paths(server):
    return [path for path, *_ in server.asked]


@pytest.mark.parametrize(("source", "variable"), [("psx", "ENABLED"), ("lseg", "CLIENT_SECRET")])
def test_a_service_is_off_until_it_is_turned_on(server, cli, monkeypatch, source, variable):
    monkeypatch.delenv(name := f"INDEXMILL_{source.upper()}_{variable}")
    done = cli("fetch", source, *MONDAY)
    assert (done.returncode, server.asked) == (2, [])
    assert name in done.stderr


@pytest.mark.parametrize(("source", "path"), [("psx", SUMMARY), ("lseg", PKR), ("lseg", TOKEN)])
@pytest.mark.parametrize("fault", [403, 429, 500, 503, "silence", "cut off", HTML, b"", b"[1]"])
def test_a_failure_is_reported_and_nothing_is_stored(
    server, cli, monkeypatch, caplog, source, path, fault
):
    if fault == "silence":
        monkeypatch.setenv(f"INDEXMILL_{source.upper()}_TIMEOUT", "0.1")
    caplog.set_level(logging.DEBUG, "httpx")
    server.answers[path] = [fault]
    done = cli("fetch", source, *MONDAY)
    assert done.returncode == 2
    assert done.stderr.startswith(source)
    assert SECRET not in done.stderr + caplog.text
    assert "first-token" not in done.stderr + caplog.text
    assert Store.open().inputs.tables() == {}


@pytest.mark.parametrize(
    ("source", "path", "fault"),
    [("psx", SUMMARY, 502), ("psx", SUMMARY, "cut off"), ("lseg", PKR, 429)],
)
def test_a_passing_failure_is_tried_again(server, cli, source, path, fault):
    server.answers[path].insert(0, fault)
    assert cli("fetch", source, *MONDAY).returncode == 0
    assert paths(server).count(path) == 2


class TestPsx:
    def test_it_names_itself_and_asks_once(self, server, cli):
        assert cli("fetch", "psx", "--from", "2024-03-02", "--to", "2024-03-04").returncode == 0
        assert stored("prices")[0] == ("2024-03-04", "ALFA", 10.5, 1200, 10.25, 11, 9, "XD")
        assert stored("shares") == [("2024-03-04", "ALFA", 1000, 0.25)]
        assert "Nothing is new" in cli("fetch", "psx", *MONDAY).stdout
        assert paths(server) == [SUMMARY, WORKBOOK]
        assert server.asked[0][2]["User-Agent"].startswith("indexmill/")

    def test_a_404_is_no_holiday(self, server, cli):
        done = cli("fetch", "psx", "--from", "2024-03-04", "--to", "2024-03-05")
        assert done.returncode == 0
        assert "no market summary for 2024-03-05" in done.stderr
        assert stored("holidays") == []
        assert cli("fetch", "psx", "--to", "2024-03-05").returncode == 2

    @pytest.mark.parametrize("status", [403, 429, 462])
    def test_it_stops_at_a_refusal_and_stays_away(self, server, cli, status):
        server.answers[SUMMARY] = [status]
        cli("fetch", "psx", "--from", "2024-03-04", "--to", "2024-03-08")
        assert "not asked again" in cli("fetch", "psx", *MONDAY).stderr
        assert paths(server) == [SUMMARY]

    @pytest.mark.parametrize("bad", [HTML, zipped({"closing11.lis": psx_summary("01MAR2024")})])
    def test_what_is_not_the_days_data_is_not_kept(self, server, cli, bad):
        server.answers[SUMMARY].insert(0, bad)
        assert [cli("fetch", "psx", *MONDAY).returncode for _ in range(2)] == [2, 0]


class TestLseg:
    def test_it_records_the_mid_and_its_time(self, server, cli):
        assert cli("fetch", "lseg", *MONDAY).returncode == 0
        assert stored("fx") == [
            ("2024-03-04", "AED", 3.6725, "LONDON_0900", "2024-03-04T09:00:00+00:00"),
            ("2024-03-04", "PKR", 279.5, "LONDON_0900", "2024-03-04T08:58:30.250000+00:00"),
        ]
        (_, form, _), (_, query, headers), _ = server.asked
        assert form == {
            "grant_type": "client_credentials",
            "scope": "trapi",
            "client_id": "the-client",
            "client_secret": SECRET,
        }
        assert query == {
            "eventTypes": "quote",
            "end": "2024-03-04T09:00:00Z",
            "count": "1",
            "fields": "BID,ASK,MID_PRICE",
        }
        assert headers["Authorization"] == "Bearer first-token"

    def test_nine_in_london_is_eight_utc_in_summer_and_stale_quotes_are_refused(self, server, cli):
        done = cli("fetch", "lseg", "--to", "2024-07-01")
        assert server.asked[1][1]["end"] == "2024-07-01T08:00:00Z"
        assert (done.returncode, stored("fx")) == (2, [])
        assert "2024-03-04 08:58 UTC. It is stale" in done.stderr

    def test_an_expired_token_is_renewed_once(self, server, cli):
        server.answers[AED].insert(0, 401)
        assert cli("fetch", "lseg", *MONDAY).returncode == 0
        assert server.asked[-1][2]["Authorization"] == "Bearer second-token"
        server.answers[PKR] = [401]
        assert "HTTP 401" in cli("fetch", "lseg", *MONDAY).stderr

    @pytest.mark.parametrize(
        ("answers", "rate"),
        [
            ([quotes(["2024-03-04T08:59:00Z", 278, 279, None])], 278.5),
            ([quotes(["2024-03-04T08:59:00Z", 278, None, None])], None),
            ([quotes(["2024-03-04T09:00:01Z", 278, 279, 278.5])], None),
            ([quotes()], None),
            (
                [
                    quotes(empty := ["2024-03-04T08:59:00Z", None, None, None]),
                    quotes(empty, ["2024-03-04T08:50:00Z", None, None, 277]),
                ],
                277,
            ),
        ],
    )
    def test_null_fields_and_late_quotes(self, server, cli, answers, rate):
        server.answers[PKR] = list(answers)
        done = cli("fetch", "lseg", *MONDAY)
        assert {row[1]: row[2] for row in stored("fx")}.get("PKR") == rate
        assert ("no PKR mid quote" in done.stderr) == (rate is None)

    def test_unsupported_fields_do_not_spoil_the_others(self, server, cli):
        status = {"code": "TS.Intraday.UserRequestError.90006", "message": "[MID_PRICE]"}
        [answer] = quotes(["2024-03-04T08:59:00Z", 278, 279], status=status)
        server.answers[PKR] = [[answer | {"headers": answer["headers"][:3]}]]
        assert cli("fetch", "lseg", *MONDAY).returncode == 0
        assert stored("fx")[1][1:3] == ("PKR", 278.5)

    def test_an_old_day_without_quotes_is_explained(self, server, cli):
        server.answers[PKR] = [quotes()]
        assert "keeps quotes for 90 days" in cli("fetch", "lseg", *MONDAY).stderr

    def test_a_404(self, server, cli):
        server.answers[PKR] = [404]
        assert "HTTP 404" in cli("fetch", "lseg", *MONDAY).stderr

    def test_an_error_under_200(self, server, cli):
        status = {"code": "TS.Intraday.UserNotPermission.92000", "message": f"No, {SECRET}"}
        server.answers[PKR] = [[{"universe": {"ric": "PKR="}, "status": status}]]
        done = cli("fetch", "lseg", *MONDAY)
        assert done.returncode == 2
        assert "UserNotPermission.92000': 'No, ***'" in done.stderr

    def test_a_currency_quoted_in_dollars_is_turned_over(self, server, cli, monkeypatch):
        monkeypatch.setenv("INDEXMILL_LSEG_CURRENCIES", "gbp")
        server.answers[PKR.replace("PKR", "GBP")] = [quotes(["2024-03-04T08:59:00Z", 1, 2, 1.25])]
        cli("fetch", "lseg", *MONDAY)
        assert stored("fx")[0][1:3] == ("GBP", 0.8)

    def test_only_https_leaves_the_machine(self, server, cli, monkeypatch):
        monkeypatch.setattr("indexmill.sources.service._LOOPBACK", ())
        assert "must be an https address" in cli("fetch", "lseg", *MONDAY).stderr
        assert server.asked == []


class TestPoll:
    DAY = date(2024, 3, 4)

    def test_given_settings_win_and_only_the_wanted_tables_are_asked_for(self, server):
        poll(self.DAY, ["fx"], {"lseg": {"client_secret": "from-airflow", "url": None}})
        assert server.asked[0][1]["client_secret"] == "from-airflow"
        assert paths(server) == [TOKEN, PKR, AED]

    def test_one_failure_does_not_stop_the_rest(self, server):
        server.answers[WORKBOOK] = [500]
        lines = poll(self.DAY, ["prices", "shares", "fx"])
        assert any("HTTP 500" in line for line in lines)
        assert (len(stored("prices")), len(stored("fx"))) == (3, 2)

    @pytest.mark.parametrize("fault", [500, HTML])
    def test_what_a_service_failed_to_give_is_asked_for_on_a_later_day(self, server, fault):
        server.answers[WORKBOOK][:0] = [fault] * (3 if fault == 500 else 1)
        poll(self.DAY, ["shares"])
        assert stored("shares") == []
        poll(date(2024, 3, 5), ["shares"])
        assert stored("shares") == [("2024-03-04", "ALFA", 1000, 0.25)]

    def test_it_asks_for_actions_and_they_win_over_inferred_ones(self, server, monkeypatch):
        class Vendor(Psx):
            name, tables, is_on = "vendor", ("actions",), True

            def files(self, day, tables):
                text = "date,security,type,amount\n2024-03-04,ALFA,dividend,0.7\n"
                yield File("vendor", ("actions",), text.encode())

        friday = psx_summary("01MAR2024").replace("XD", "").replace("10.5|", "11|")
        server.answers[SUMMARY.replace("04", "01")] = [friday.encode()]
        for day in (date(2024, 3, 1), self.DAY):
            poll(day, ["prices"])
        assert stored("actions")[0][:4] == ("2024-03-04", "ALFA", "dividend", 0.75)
        monkeypatch.setitem(SERVICES, "vendor", Vendor)
        poll(self.DAY, ["actions"])
        assert stored("actions") == [("2024-03-04", "ALFA", "dividend", 0.7)]

    def test_it_does_not_undo_a_correction(self, server, cli, tmp_path):
        poll(self.DAY, ["prices", "fx"])
        text = "date,security,close,volume\n2024-03-04,ALFA,11,1200\n"
        cli("ingest", save(tmp_path / "prices.csv", text))
        poll(self.DAY, ["prices", "fx"])
        assert stored("prices")[0][:3] == ("2024-03-04", "ALFA", 11)

    def test_it_does_not_bring_back_a_withdrawn_row(self, server, cli):
        poll(self.DAY, ["prices"])
        cli("withdraw", "prices", "2024-03-04", "ALFA", "--reason", "A false tick")
        poll(self.DAY, ["prices"])
        assert [row[1] for row in stored("prices")] == ["ALFAR1", "BETASC"]

    def test_the_samples_store_takes_no_real_data(self, server, cli, tmp_path):
        cli("ingest", save(save_market(tmp_path / "m") / "SAMPLE.txt", "invented").parent)
        assert "holds the sample" in poll(self.DAY, ["fx"])[0]
        assert cli("fetch", "lseg", *MONDAY).returncode == 2
        assert server.asked == []
