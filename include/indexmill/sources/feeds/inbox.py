"""A folder that files are dropped in: which are ready, and where they go afterwards."""

import os
import signal
import stat
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from indexmill.errors import InputError
from indexmill.sources.files import File, is_hidden, unpack
from indexmill.sources.reading import InputFile
from indexmill.sources.tables.folders import is_note
from indexmill.sources.tables.recognition import table_named

QUIET_SECONDS = 2
PATIENCE_SECONDS = 120  # for a file that looks cut off: its sender may only be slow
_ARCHIVE, _REFUSED = "archive", "refused"
_ENDINGS = (b"\n", b"\r", b"</html>", b"</table>", b"}]", b"%%EOF")
_REASON, _DISMISSED = ".reason.txt", ".dismissed.txt"
_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".download", ".filepart")


@dataclass(frozen=True)
class Arrival:
    path: Path
    name: Path  # within the inbox
    size: int
    modified: float

    @property
    def table(self) -> str | None:
        return next(filter(None, map(table_named, reversed(self.name.parts))), None)

    @property
    def age(self) -> float:
        return abs(time.time() - self.modified)  # the sender's clock may be ahead

    def has_changed(self) -> bool:
        try:
            now = self.path.stat()
        except FileNotFoundError:
            return True
        return (now.st_size, now.st_mtime) != (self.size, self.modified)

    def is_being_written(self) -> bool:
        if self.has_changed() or _is_open_for_writing(self.path):
            return True
        return self.age < PATIENCE_SECONDS and _looks_cut_off(self.path)


@dataclass(frozen=True)
class RefusedFile:
    id: str  # its folder, which is named for its content
    path: Path
    reason: str
    at: datetime

    def __str__(self) -> str:
        return f"{self.path.name} was refused, and is now {self.path}:\n{self.reason}"


class Inbox:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def arrivals(self) -> list[Arrival]:
        """Oldest first, so that a correction wins; but first of all those that introduce ids."""
        self.folder.mkdir(parents=True, exist_ok=True)
        found = []
        for path in self.folder.rglob("*"):
            name = path.relative_to(self.folder)
            left = name.parts[0] in (_ARCHIVE, _REFUSED) or any(map(is_hidden, name.parts))
            if left or is_note(path.name) or path.suffix.lower() in _UNFINISHED:
                continue
            with suppress(FileNotFoundError):  # its sender, or another sweep, has just moved it
                if stat.S_ISREG((status := path.stat()).st_mode):
                    found.append(Arrival(path, name, status.st_size, status.st_mtime))
        order = {"securities": 0, "actions": 1}
        return sorted(found, key=lambda a: (order.get(a.table or "", 2), a.modified, a.name))

    def archived_as(self, arrival: Arrival) -> Path:
        """The file keeps its name, which can say its table or date, in a folder for its content."""
        return self._place(_ARCHIVE, arrival)

    def archive(self, arrival: Arrival, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        arrival.path.replace(target)

    def set_aside(self, arrival: Arrival, reason: str) -> Path:
        target = self._place(_REFUSED, arrival)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.with_name(target.name + _REASON).write_text(reason + "\n", encoding="utf-8")
        return arrival.path.replace(target)

    def refused(self) -> list[RefusedFile]:
        """Those that nobody has dismissed or removed, oldest first."""
        shelf, found = self.folder / _REFUSED, []
        for note in shelf.rglob(f"*{_REASON}"):
            path = note.with_name(note.name.removesuffix(_REASON))
            with suppress(FileNotFoundError):  # it has just been dismissed
                at = datetime.fromtimestamp(note.stat().st_mtime, UTC)
                reason = note.read_text(encoding="utf-8", errors="replace").strip()
                if path.is_file():
                    found.append(RefusedFile(note.relative_to(shelf).parts[0], path, reason, at))
        return sorted(found, key=lambda each: each.at)

    def dismiss(self, file: RefusedFile) -> None:
        """The file stays where it is."""
        with suppress(FileNotFoundError):
            Path(f"{file.path}{_REASON}").replace(f"{file.path}{_DISMISSED}")

    def _place(self, shelf: str, arrival: Arrival) -> Path:
        return self.folder / shelf / InputFile("", arrival.path).sha256[:12] / arrival.name


def _looks_cut_off(path: Path) -> bool:
    """Whether the file lacks the ending that its format has."""
    with path.open("rb") as stream:
        start = stream.read(4)
        stream.seek(max(0, stream.seek(0, os.SEEK_END) - 1024))
        end = stream.read()
    if start == b"PAR1":
        return len(end) < 12 or not end.endswith(b"PAR1")
    if start.startswith(b"PK"):
        return b"PK\x05\x06" not in end
    if start.startswith(b"\xd0\xcf"):  # xls, which is made of whole sectors
        return path.stat().st_size % 512 != 0
    if start.startswith(b"\x1f\x8b"):
        try:
            return not unpack(File(path.name, (), path))
        except InputError:
            return True
    return not end.rstrip(b"\0\x1a").endswith(_ENDINGS)


def _is_open_for_writing(path: Path) -> bool:
    """Linux grants no read lease on a file that a process has open for writing."""
    if sys.platform != "linux":
        return False
    import fcntl

    with path.open("rb") as stream:
        try:
            # A lease that is broken sends a signal, and the usual one would end this process.
            fcntl.fcntl(stream, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(stream, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except OSError as error:  # any other error: not our file, or no leases on this disk
            return isinstance(error, BlockingIOError)
    return False
