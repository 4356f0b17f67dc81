"""HTML as a reader sees it, and a browser to look at it with."""

import shutil
from contextlib import contextmanager
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

from tests.conftest import absent

MARKUP = """<img src=x class="injected">'</style>&amp;{{ 7*7 }}"""
_VOID = {"meta", "link", "input", "img", "br"}


class Page(HTMLParser):
    """Tags must nest. ``within`` is the id of an element, or the heading of a section."""

    def __init__(self, html):
        super().__init__()
        self._tree, self._open = TreeBuilder(), []
        self.feed(html)
        assert not self._open
        self.root = self._tree.close()

    def handle_starttag(self, tag, attributes):
        self._tree.start(tag, dict(attributes))
        self._tree.end(tag) if tag in _VOID else self._open.append(tag)

    def handle_endtag(self, tag):
        assert self._open.pop() == tag
        self._tree.end(tag)

    def handle_data(self, data):
        if self._open:
            self._tree.data(data)

    def part(self, within=None):
        paths = [f".//*[@id='{within}']", f".//header[h2='{within}']/.."] if within else ["body"]
        [found] = [each for path in paths for each in self.root.findall(path)]
        return found

    def text(self, within=None):
        return _text(self.part(within))

    def rows(self, within):
        """Each row of a table's body, as its cells that have any text."""
        rows = self.part(within).findall(".//tbody/tr")
        return [[text for text in map(_text, row) if text] for row in rows]

    def all(self, tag):
        return list(self.root.iter(tag))


def _text(element):
    return " ".join(" ".join(element.itertext()).split())


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        absent("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)
