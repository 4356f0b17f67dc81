"""The console without Airflow, on the hand-made store of tests/stores.py."""

import pytest
from fastapi.testclient import TestClient

from indexmill.orchestration.console.access import Visitor
from indexmill.orchestration.console.app import console
from tests.pages import Page


class Browser(TestClient):
    def __init__(self):
        self.visitor = Visitor("ada", may_read=lambda _: True, may_edit=lambda _: True)
        super().__init__(console(lambda: self.visitor), follow_redirects=False)

    def page(self, path, status=200):
        response = self.get(path, headers={"Accept": "text/html"})
        assert response.status_code == status, response.text
        return Page(response.text)

    def rows(self, path):
        return self.get(path).raise_for_status().json()

    def confirm(self, finding, reason="Checked", headers=None, index="test"):
        headers = {"Sec-Fetch-Site": "same-origin"} if headers is None else headers
        form = {"finding": finding, "reason": reason}
        return self.post(f"/{index}/confirm", data=form, headers=headers)


@pytest.fixture
def browser():
    return Browser()
