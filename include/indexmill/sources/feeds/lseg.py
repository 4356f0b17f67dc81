"""The LSEG Data Platform: each currency's last mid quote at or before 09:00 in London."""

import json
import math
from collections.abc import Collection, Iterator
from datetime import UTC, date, datetime, time, timedelta
from types import MappingProxyType
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from indexmill.sources.files import File
from indexmill.sources.service import Answer, Service, ServiceError

FIXING = "LONDON_0900"
_TOKEN = "/auth/oauth2/v2/token"
_EVENTS = "/data/historical-pricing/v1/views/events/{currency}="
_SOME_FIELDS_UNSUPPORTED = "TS.Intraday.UserRequestError.90006"  # the others are still given
_KEPT = timedelta(days=90)
_LOOK_BACK = 20  # quotes to ask for if the last one has no mid
_DOLLARS_PER_UNIT = frozenset({"AUD", "BWP", "EUR", "FJD", "GBP", "NZD"})  # by market convention


class Quote(NamedTuple):
    time: datetime
    mid: float


class Lseg(Service):
    name = "lseg"
    tables = ("fx",)
    defaults = MappingProxyType(
        {
            "client_id": "",
            "client_secret": "",
            "currencies": "PKR,AED",
            "stale_hours": "8",
            "url": "https://api.refinitiv.com",
            "pause": "0.1",  # the platform allows 25 requests a second
            "timeout": "30",
        }
    )
    how_to_turn_on = "Set INDEXMILL_LSEG_CLIENT_ID and INDEXMILL_LSEG_CLIENT_SECRET."
    retried = (429, *range(500, 600))
    _token = ""

    @property
    def is_on(self) -> bool:
        return bool(self.setting("client_id") and self.setting("client_secret"))

    def files(self, day: date, tables: Collection[str]) -> Iterator[File]:
        fixed = datetime.combine(day, time(9), ZoneInfo("Europe/London")).astimezone(UTC)
        if self.now() < fixed:
            self.warnings.append(f"lseg: it is not yet 09:00 in London on {day}.")
            return
        lines, expired = [], ""
        if self.now() - fixed > _KEPT:  # it is asked all the same, as an account may reach further
            expired = f" It keeps quotes for {_KEPT.days} days: use another source for older ones."
        for currency in self.currencies():
            quote = self._last_quote(currency, fixed)
            if quote is None:
                self.warnings.append(f"lseg has no {currency} mid quote for {day}.{expired}")
            elif fixed - quote.time > timedelta(hours=self.figure("stale_hours")):
                self.warnings.append(
                    f"lseg: the last {currency} quote before 09:00 London on {day} is of "
                    f"{quote.time:%F %R} UTC. It is stale, and was refused."
                )
            else:
                rate = 1 / quote.mid if currency in _DOLLARS_PER_UNIT else quote.mid
                lines.append(f"{day},{currency},{rate!r},{FIXING},{quote.time.isoformat()}\n")
        if lines:
            text = "date,currency,rate,fixing,quoted_at\n" + "".join(lines)
            yield File(f"lseg {day}", ("fx",), text.encode())

    def _last_quote(self, currency: str, moment: datetime) -> Quote | None:
        path = _EVENTS.format(currency=currency)
        query = {"eventTypes": "quote", "end": f"{moment:%FT%T}Z", "fields": "BID,ASK,MID_PRICE"}
        for count in (1, _LOOK_BACK):
            content = self._get(path, query | {"count": str(count)})
            try:
                rows = self._rows(path, content)
                quotes = [Quote(_time(row), mid) for row in rows if (mid := _mid(row))]
            except (AttributeError, LookupError, TypeError, ValueError):
                raise ServiceError(
                    f"lseg answered {path} in a layout that is not the documented one. "
                    f"Check {self.variable('url')}."
                ) from None
            in_time = [quote for quote in quotes if quote.time <= moment]
            if in_time or not rows:
                break
        return max(in_time, key=lambda quote: quote.time, default=None)

    def _rows(self, path: str, content: Any) -> list[dict[str, Any]]:
        series = content[0] if isinstance(content, list) else content
        status = series.get("status") or series.get("error") or {}
        code = str(status.get("code", ""))
        failed = ("Error" in code or "NotPermission" in code) and code != _SOME_FIELDS_UNSUPPORTED
        if failed or (status and not series.get("data")):
            raise ServiceError(
                f"lseg answered {path} with {self._safe(code)}: {self._safe(status.get('message'))}"
                ". Check that the account may see this currency."
            )
        if not series["universe"] or not series.get("data"):
            return []
        names = [header["name"] for header in series["headers"]]
        return [dict(zip(names, row, strict=True)) for row in series["data"]]

    def _get(self, path: str, query: dict[str, str]) -> Any:
        for _ in range(2):
            self._token = self._token or self._sign_in()
            bearer = {"Authorization": f"Bearer {self._token}"}
            answer = self.request("GET", path, params=query, headers=bearer)
            if answer.status != 401:
                break
            self._token = ""  # it has expired
        return self._json(path, answer, "Check that the account may see this currency.")

    def _sign_in(self) -> str:
        form = {key: self.setting(key) for key in ("client_id", "client_secret")}
        form |= {"grant_type": "client_credentials", "scope": "trapi"}
        remedy = "Check the client id and secret."
        content = self._json(_TOKEN, self.request("POST", _TOKEN, data=form), remedy)
        token = content.get("access_token") if isinstance(content, dict) else None
        if not (isinstance(token, str) and token and token.isascii()):
            raise ServiceError(f"lseg gave no access token. {remedy}")
        return token

    def _json(self, path: str, answer: Answer, remedy: str) -> Any:
        """A refusal's body is not shown, because it can echo the credentials."""
        if answer.status != 200:
            raise ServiceError(f"lseg answered {path} with HTTP {answer.status}. {remedy}")
        try:
            return json.loads(answer.body)
        except (ValueError, RecursionError):
            raise ServiceError(
                f"lseg answered {path} with something that is not JSON, perhaps a web page. "
                f"Check {self.variable('url')} and any proxy, or try again later."
            ) from None

    def _safe(self, value: Any) -> str:
        text = str(value)
        for secret in (self._token, self.setting("client_secret"), self.setting("client_id")):
            text = text.replace(secret, "***")
        return repr(text[:200])


def _time(row: dict[str, Any]) -> datetime:
    moment = datetime.fromisoformat(row["DATE_TIME"])
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _mid(row: dict[str, Any]) -> float | None:
    mid, bid, ask = (float(row.get(field) or 0) for field in ("MID_PRICE", "BID", "ASK"))
    if not mid > 0 and 0 < bid <= ask:
        mid = (bid + ask) / 2
    return mid if 0 < mid < math.inf else None
