"""Immutable files, named by their content, in a folder or an S3 bucket."""

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

import pyarrow as pa
from pyarrow import fs

from indexmill.errors import InputError
from indexmill.ledger.database import StoreError


class DamageError(StoreError):
    """A file that the ledger names is missing, or is not what was stored."""

    exit_status = 1

    def __init__(self, path: str, fault: str) -> None:
        super().__init__(f"{path} {fault}. Put it back from a backup, which has the same layout.")


class Archive:
    def __init__(self, location: str) -> None:
        self._local = "://" not in location
        if self._local:
            self._files, self._root = fs.LocalFileSystem(), str(Path(location).expanduser())
            return
        if not location.startswith("s3://"):
            raise InputError("INDEXMILL_STORE_URL must be a folder or an s3://bucket/prefix URL.")
        try:
            self._files, self._root = fs.FileSystem.from_uri(location)
        except (OSError, ValueError):  # the cause would quote the URL, which may hold a key
            raise InputError(
                "INDEXMILL_STORE_URL cannot be opened. Write s3://bucket/prefix?region=NAME, and "
                "add &endpoint_override=HOST:PORT for a server other than Amazon's."
            ) from None

    def put(self, kind: str, content: bytes, suffix: str) -> str:
        """Store a file and return its name. It counts only once the ledger has that name."""
        name = f"{kind}/{hashlib.sha256(content).hexdigest()}{suffix}"
        with self._failing(name):
            if self._local:
                write_durably(Path(self._path(name)), content)
            else:  # an object appears only when its upload completes
                with self._files.open_output_stream(self._path(name), compression=None) as stream:
                    stream.write(content)
        return name

    def get(self, name: str) -> bytes:
        with self.open(name) as file:
            content: bytes = file.read()
        if hashlib.sha256(content).hexdigest() != PurePosixPath(name).stem:
            raise DamageError(self._path(name), "has been altered")
        return content

    @contextmanager
    def open(self, name: str) -> Iterator[pa.NativeFile]:
        """For reading a part of a large file, which cannot be checked against its name."""
        with self._failing(name):
            try:
                with self._files.open_input_file(self._path(name)) as file:
                    yield file
            except FileNotFoundError:
                raise DamageError(self._path(name), "is missing") from None
            except pa.ArrowInvalid:
                raise DamageError(self._path(name), "has been altered") from None

    def copy(self, name: str, to: "Archive") -> None:
        path = PurePosixPath(name)
        to.put(str(path.parent), self.get(name), path.suffix)

    def _path(self, name: str) -> str:
        return f"{self._root}/{name}"

    @contextmanager
    def _failing(self, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreError(
                f"{self._path(name)}: {error.strerror or error}. Check that the store can be "
                "reached and has free space, then repeat the command."
            ) from error


def write_durably(path: Path, content: bytes) -> None:
    """Make a file appear whole, by rename, and survive a power cut once this returns."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
