"""Tell what a file is by its first bytes, and unpack gzip and zip within limits."""

import gzip
import io
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO, Literal

from indexmill.errors import InputError

MB = 1 << 20
LARGEST_FILE = 2048 * MB
LARGEST_PARQUET = 16_384 * MB
LARGEST_UNPACKED = 1024 * MB
LARGEST_RATIO = 200  # tables pack about 4 to 1, and very regular ones 30 to 1
ALWAYS_UNPACKED = 16 * MB  # whatever the ratio
MOST_MEMBERS = 20_000
DEEPEST_NESTING = 2

MARKUP = frozenset({".html", ".htm", ".json", ".jsonl", ".ndjson"})  # most of these hold no table
SUFFIXES = frozenset(
    f".{suffix}"
    for suffix in ("csv", "tsv", "tab", "psv", "txt", "dat", "lis", "xlsx", "xlsm", "xls")
) | {".parquet", ".pq", ".gz", ".zip", ".z"}

Format = Literal["text", "parquet", "xls", "xlsx", "gzip", "zip"]
_MAGIC: dict[bytes, Format] = {
    b"PAR1\x15": "parquet",
    b"\xd0\xcf\x11\xe0": "xls",
    b"\x1f\x8b": "gzip",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
}
_DAMAGED = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class File:
    name: str  # for messages
    parts: tuple[str, ...]  # the names of its folders, archives and itself, outermost first
    content: Path | bytes = field(repr=False)
    format: Format = "text"

    def open(self) -> IO[bytes]:
        if isinstance(self.content, bytes):
            return io.BytesIO(self.content)
        return self.content.open("rb")

    def read(self) -> bytes:
        return self.content if isinstance(self.content, bytes) else self.content.read_bytes()

    @property
    def size(self) -> int:
        return len(self.content) if isinstance(self.content, bytes) else self.content.stat().st_size


def stem(name: str) -> str:
    """``Prices.CSV.gz`` is ``prices``."""
    return stem_as_written(name).lower()


def stem_as_written(name: str) -> str:
    path = PurePosixPath(name)
    while path.suffix.lower() in SUFFIXES | MARKUP:
        path = path.with_suffix("")
    return path.name.strip()


def is_hidden(name: str) -> bool:
    """Files that systems and editors leave behind."""
    return name.startswith((".", "~", "_")) or name.lower() in ("thumbs.db", "desktop.ini")


def unpack(file: File) -> list[File]:
    """The file itself with its format, or what it holds if it is an archive."""
    try:
        return _Unpacker(file).unpack(file, 0)
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"{file.name} cannot be read. Check its permissions.") from None
    except _DAMAGED as error:
        raise InputError(
            f"{file.name} is damaged, cut off or locked by a password ({error}). "
            "Download or save it again."
        ) from None


class _Unpacker:
    def __init__(self, outermost: File) -> None:
        self._limit = min(LARGEST_UNPACKED, max(ALWAYS_UNPACKED, outermost.size * LARGEST_RATIO))
        self._name, self._unpacked = outermost.name, 0

    def unpack(self, file: File, depth: int) -> list[File]:
        with file.open() as stream:
            start = stream.read(8)
            kind: Format = "text"
            kind = next((each for magic, each in _MAGIC.items() if start.startswith(magic)), kind)
            limit = LARGEST_PARQUET if kind == "parquet" else LARGEST_FILE
            if file.size > limit:
                raise InputError(
                    f"{file.name} is {file.size // MB:,} MB, and the limit is {limit // MB:,} MB. "
                    "Split it into a folder of smaller files."
                )
            if kind not in ("gzip", "zip"):
                return [File(file.name, file.parts, file.content, kind)]
            stream.seek(0)
            if kind == "gzip":
                inner = [File(file.name, file.parts, self._gunzip(stream))]
            else:
                with zipfile.ZipFile(stream) as archive:
                    self._check_directory(archive)
                    if any(name.startswith("xl/workbook.") for name in archive.namelist()):
                        return [File(file.name, file.parts, file.content, "xlsx")]
                    inner = self._members(file, archive)
        if depth == DEEPEST_NESTING:
            raise InputError(f"{self._name} has archives more than {depth} deep. Unpack it first.")
        return [found for member in inner for found in self.unpack(member, depth + 1)]

    def _gunzip(self, stream: IO[bytes]) -> bytes:
        pieces = []
        with gzip.open(stream) as packed:
            while piece := packed.read(MB):
                self._count(len(piece))
                pieces.append(piece)
        return b"".join(pieces)

    def _check_directory(self, archive: zipfile.ZipFile) -> None:
        if len(archive.infolist()) > MOST_MEMBERS:
            raise InputError(f"{self._name} has over {MOST_MEMBERS:,} files. Unpack it first.")
        self._count(sum(member.file_size for member in archive.infolist()))

    def _members(self, file: File, archive: zipfile.ZipFile) -> list[File]:
        members = []
        for member in archive.infolist():
            parts = PurePosixPath(member.filename.replace("\\", "/")).parts
            if not member.is_dir() and not any(map(is_hidden, parts)):
                with archive.open(member) as stream:
                    content = stream.read(member.file_size + 1)  # never more than was counted
                members.append(File(f"{file.name}/{member.filename}", file.parts + parts, content))
        if not members:
            raise InputError(f"{file.name} is an empty archive. Download or save it again.")
        return members

    def _count(self, size: int) -> None:
        self._unpacked += size
        if self._unpacked > self._limit:
            raise InputError(
                f"{self._name} unpacks to more than {self._limit // MB:,} MB, the limit for a file "
                "of its size. If it is genuine, give its tables as plain CSV or Parquet files."
            )
