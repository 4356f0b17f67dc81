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

    def ask(self, action, **form):
        return self.post(f"/test/{action}", data=form, headers={"Sec-Fetch-Site": "same-origin"})

    def press(self, page, button, status=200, **typed):
        """Fill in the first form that has such a button, and go where that leads."""
        form = next(each for each in page.all("form") if each.findtext("button") == button)
        return self.submit(form, status, **typed)

    def submit(self, form, status=200, file=None, **typed):
        fields = {}
        for each in form.iter():
            if each.get("name") and each.get("type") not in ("file", "checkbox"):
                fields.setdefault(each.get("name"), []).append(each.get("value", ""))
        where = "params" if form.get("method") == "get" else "data"
        response = self.request(
            form.get("method"),
            form.get("action"),
            **{where: fields | typed},
            files=file and {"file": file},
            headers={"Sec-Fetch-Site": "same-origin", "Accept": "text/html"},
            follow_redirects=True,
        )
        assert response.status_code == status, response.text.partition("<main>")[2][:1500]
        return Page(response.text)

    def confirm(self, finding, reason="Checked", headers=None, index="test"):
        headers = {"Sec-Fetch-Site": "same-origin"} if headers is None else headers
        form = {"finding": finding, "reason": reason}
        return self.post(f"/{index}/confirm", data=form, headers=headers)


@pytest.fixture
def browser():
    return Browser()
