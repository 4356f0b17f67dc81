"""What every route needs: the index that its path names, and a page in the console's frame."""

import secrets
from importlib.resources import files
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Depends, HTTPException, Request, Response
from fastapi.responses import HTMLResponse
from markupsafe import Markup

from indexmill.jobs.publication.status import known_indices
from indexmill.ledger.store import Store
from indexmill.orchestration.console import overview
from indexmill.orchestration.console.access import browser_rules
from indexmill.orchestration.console.reader import Reader
from indexmill.publishing.pages import templates

TEMPLATES = templates("indexmill.orchestration.console")
_UPLOT = files("indexmill.orchestration.console") / "uplot"
TEMPLATES.globals["UPLOT"] = {
    kind: Markup((_UPLOT / name).read_text(encoding="utf-8"))
    for kind, name in (("script", "uPlot.iife.min.js"), ("style", "uPlot.min.css"))
}
TEMPLATES.filters["query_string"] = lambda given: urlencode(
    {name: value for name, value in given.items() if value}, doseq=True
)


def open_index(request: Request, index: str) -> Reader:
    if not request.state.visitor.may_read(index):
        raise HTTPException(403, "To see an index, you need the right to read its daily DAG.")
    store = Store.open()
    if index not in known_indices(store):
        raise HTTPException(404, f"The store has no index {index!r}.")
    return Reader(store, index)


Index = Annotated[Reader, Depends(open_index)]


def tab(request: Request, reader: Reader, name: str, shown: object, **values: Any) -> Response:
    values |= {"reader": reader, "standing": overview.standing(reader), "tab": name, "page": shown}
    kind = "rebalance" if name == "rebalance" else "daily"
    values["latest_run"] = request.state.visitor.latest_run(reader.index, kind)
    return render(request, name if shown else "unpublished", sample=reader.store.sample, **values)


def render(request: Request, name: str, status: int = 200, **values: Any) -> Response:
    nonce = secrets.token_urlsafe()
    template = TEMPLATES.get_template(f"{name}.html")
    text = template.render(root=root(request), nonce=nonce, **values)
    return HTMLResponse(text, status, browser_rules(nonce))


def root(request: Request) -> str:
    return str(request.scope.get("root_path", ""))
