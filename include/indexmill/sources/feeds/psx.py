"""The Pakistan Stock Exchange's two plain downloads, fetched slowly and only once."""

from collections.abc import Collection, Iterator
from datetime import date, datetime, timedelta
from types import MappingProxyType
from zoneinfo import ZoneInfo

from indexmill.errors import InputError
from indexmill.sources.files import File
from indexmill.sources.service import Service, ServiceError
from indexmill.sources.tables.market_folder import read_downloads

_DOWNLOADS = {
    "prices": ("market summary", "/download/mkt_summary/{day}.Z"),
    "shares": ("index workbook", "/download/indhist/{day}.xls"),
}
_REFUSALS = (401, 403, 429, 451, 462)  # the last is sent to some cloud addresses
_REST_AFTER_REFUSAL = timedelta(hours=12)


class Psx(Service):
    name = "psx"
    tables = tuple(_DOWNLOADS)
    defaults = MappingProxyType(
        {"enabled": "false", "url": "https://dps.psx.com.pk", "pause": "2", "timeout": "30"}
    )
    how_to_turn_on = (
        "The exchange's terms are reported to require written permission for automated downloads. "
        "Once you have it, set INDEXMILL_PSX_ENABLED=true. Until then, save the files by hand and "
        "give them to `indexmill ingest`."
    )

    @property
    def is_on(self) -> bool:
        return self.is_set("enabled")

    def files(self, day: date, tables: Collection[str]) -> Iterator[File]:
        if day > self.now().astimezone(ZoneInfo("Asia/Karachi")).date():
            self.warnings.append(f"psx: {day} has not begun in Karachi.")
            return
        for table in self.tables:
            if table in tables and (file := self._file(table, day)):
                yield file

    def _file(self, table: str, day: date) -> File | None:
        what, pattern = _DOWNLOADS[table]
        path = pattern.format(day=day)
        kept = self.folder / path.removeprefix("/download/")
        if kept.is_file():
            return File(str(kept), (kept.name,), kept)
        if (body := self._download(path)) is None:
            self.warnings.append(
                f"psx has no {what} for {day}. That does not prove a holiday: it may come later."
            )
            return None
        _check(File(path, (kept.name,), body), table, day)
        kept.parent.mkdir(parents=True, exist_ok=True)
        partial = kept.with_name(f".{kept.name}.partial")
        partial.write_bytes(body)
        partial.replace(kept)
        return File(str(kept), (kept.name,), body)

    def _download(self, path: str) -> bytes | None:
        refusal = self.folder / "refused"
        if refusal.exists():
            until = datetime.fromtimestamp(refusal.stat().st_mtime).astimezone()
            until += _REST_AFTER_REFUSAL
            if self.now() < until:
                raise ServiceError(
                    f"psx refused a request, and is not asked again before {until:%F %R}. "
                    f"Save the files by hand, or delete {refusal} once the exchange agrees."
                )
        answer = self.request("GET", path)
        if answer.status in _REFUSALS:
            self.folder.mkdir(parents=True, exist_ok=True)
            refusal.write_text(f"HTTP {answer.status} for {path}\n")
            raise ServiceError(
                f"psx refused {path} with HTTP {answer.status}, so fetching has stopped. "
                "What came before it is kept for the next call. Save the files by hand meanwhile."
            )
        if answer.status not in (200, 404):
            raise ServiceError(
                f"psx answered {path} with HTTP {answer.status}. Check {self.variable('url')}."
            )
        return answer.body if answer.status == 200 else None


def _check(file: File, table: str, day: date) -> None:
    """Only what is the day's data is kept, so that a bad answer is asked for again."""
    try:
        rows = read_downloads([file], {}).tables.get(table)
    except InputError as error:
        raise ServiceError(f"psx sent something that cannot be used: {error}") from None
    if rows is None or set(rows["date"].dt.date) != {day}:
        raise ServiceError(f"psx sent {file.name}, but not with {day}'s {table}. Try again later.")
