"""The console: pages and tables about the store, served by Airflow's API server.

Every Airflow process imports the plugin, and so this module. Only the API server loads the rest.
"""

import logging
from functools import cache
from typing import TYPE_CHECKING
from urllib.parse import quote

if TYPE_CHECKING:
    from starlette.types import ASGIApp, Receive, Scope, Send

# Its colour shows on the menu in both themes, whether or not it is the chosen item.
_ICON = (
    "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 24 24' fill='none' stroke='#12a3b4' "
    "stroke-width='2' stroke-linecap='round' stroke-linejoin='round'>"
    "<path d='M3 3v18h18M7 15l4-5 4 3 6-7'/></svg>"
)


async def _serve(scope: "Scope", receive: "Receive", send: "Send") -> None:
    await _app()(scope, receive, send)


def _load_at_start(server: "ASGIApp") -> "ASGIApp":
    """A middleware that adds nothing: the API server builds these once, before it listens.

    A lifespan would need a FastAPI app here, and so cost every Airflow process that import.
    """
    try:
        _app()
    except Exception:  # the tasks need the server, even with a broken console
        logging.getLogger(__name__).exception("The indexmill console did not load.")
    return server


@cache
def _app() -> "ASGIApp":
    from indexmill.orchestration.console.app import console
    from indexmill.orchestration.console.login import airflow_visitor

    return console(airflow_visitor)


APP = {"name": "indexmill", "app": _serve, "url_prefix": "/indexmill"}
LOADER = {"name": "indexmill", "middleware": _load_at_start}
MENU_ITEM = {
    "name": "Indices",
    "href": "indexmill/",  # relative, as Airflow may be served under a path
    "url_route": "indices",
    "destination": "nav",
    "nav_top_level": True,
    "icon": "data:image/svg+xml," + quote(_ICON),
}
