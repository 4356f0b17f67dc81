"""The manual's notifier and its connection, against a mail server on this machine."""

import re
from email import message_from_bytes

import pytest
from aiosmtpd.controller import Controller

from indexmill.orchestration.local.processes import LOOPBACK, free_port
from tests.conftest import ROOT
from tests.stores import jan

pytestmark = pytest.mark.slow
PAGE = (ROOT / "docs" / "operating.md").read_text(encoding="utf-8")


class Mailbox(list):
    async def handle_DATA(self, server, session, envelope):
        self.append(envelope)
        return "250 OK"


@pytest.fixture
def mailbox(monkeypatch):
    server = Controller(received := Mailbox(), LOOPBACK, free_port(0))
    server.start()
    name, uri = re.search(r"export (AIRFLOW_CONN_SMTP\w+)='(.*)'", PAGE).groups()
    monkeypatch.setenv(name, uri.replace(":1025", f":{server.port}"))
    yield received
    server.stop()


def test_a_late_day_sends_the_manuals_mail(shift, mailbox):
    [example] = re.findall(r"^from airflow.providers.smtp.*?^\)$", PAGE, re.DOTALL | re.MULTILINE)
    exec(example, names := {})
    shift.notes = names["email"]
    shift.publish(jan(22))
    assert shift.airflow("test_daily", jan(23)) == ("failed", {"wait_for_prices": "failed"})
    [envelope] = mailbox
    assert (envelope.mail_from, envelope.rcpt_tos) == (
        "indexmill@example.com",
        ["desk@example.com"],
    )
    message = message_from_bytes(envelope.content)
    assert message["Subject"] == "test is late"
    [body] = message.get_payload()
    assert b"<pre>There are no XTST prices for 2024-01-23." in body.get_payload(decode=True)
