"""The console: pages and tables about the store, served by Airflow's API server.

Every Airflow process imports the plugin, and so this module. The rest waits for a first request.
"""

import asyncio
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
    # The imports take seconds, for which the event loop must go on serving the tasks' heartbeats.
    app = await asyncio.to_thread(_app)
    await app(scope, receive, send)


@cache
def _app() -> "ASGIApp":
    from indexmill.orchestration.console.app import console
    from indexmill.orchestration.console.login import airflow_visitor

    return console(airflow_visitor)


APP = {"name": "indexmill", "app": _serve, "url_prefix": "/indexmill"}
MENU_ITEM = {
    "name": "Indices",
    "href": "indexmill/",  # relative, as Airflow may be served under a path
    "url_route": "indices",
    "destination": "nav",
    "nav_top_level": True,
    "icon": "data:image/svg+xml," + quote(_ICON),
}
