"""A web page that a person saved: its text, and its tables as sheets."""

from html.parser import HTMLParser

from indexmill.sources.files import MB, File
from indexmill.sources.formats.sheet import Places, RawColumn, Sheet

LARGEST_PAGE = 16 * MB


def small_text(file: File, starts: str) -> str | None:
    """The file's text, if its first character is one of these."""
    with file.open() as stream:
        head = stream.read(400)
    encoding = "utf-16" if head.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    first = head.decode(encoding, "ignore").lstrip()[:1]
    if file.format != "text" or not first or first not in starts or file.size > LARGEST_PAGE:
        return None
    return file.read().decode(encoding, "replace")


class WebPage(HTMLParser):
    """A table that never ends, as in a page that is cut off, is not among its ``sheets``."""

    def __init__(self, name: str, source: str) -> None:
        super().__init__()
        self._name, self._in_code, self._in_cell = name, False, False
        self._texts: list[str] = []
        self._tables: list[list[list[str]]] = []  # those that are open, innermost last
        self.sheets: list[Sheet] = []
        self.feed(source)
        self.text = " ".join(" ".join(self._texts).split())

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._in_code = tag in ("script", "style")
        if tag == "table":
            self._tables.append([])
            self._in_cell = False
        elif self._tables and tag == "tr":
            self._tables[-1].append([])
            self._in_cell = False
        elif self._tables and self._tables[-1] and tag in ("td", "th"):
            self._tables[-1][-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag: str) -> None:
        self._in_code = False
        self._in_cell &= tag not in ("td", "th", "table")
        if tag == "table" and self._tables and (rows := [r for r in self._tables.pop() if r]):
            header, *body = ([" ".join(cell.split()) for cell in row] for row in rows)
            columns = [
                RawColumn.of_values("".join(row[at : at + 1]) for row in body)
                for at in range(len(header))
            ]
            self.sheets.append(Sheet(Places(self._name, "row"), header, columns))

    def handle_data(self, data: str) -> None:
        if not self._in_code:
            self._texts.append(data)
            if self._in_cell:
                self._tables[-1][-1][-1] += f" {data}"
