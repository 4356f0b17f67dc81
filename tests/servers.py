"""Real servers for tests, on loopback and free ports, that end with the block."""

import getpass
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from tests.conftest import absent


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def postgres_server():
    """Gives a URL that lacks only the database's name. The database `postgres` exists."""
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
    if not any(found):
        absent("Postgres is not installed")
    programs, port = Path(next(filter(None, found))).resolve().parent, free_port()
    with tempfile.TemporaryDirectory(prefix="indexmill-postgres-") as folder:
        options = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        if getpass.getuser() == "root":  # which Postgres refuses to run as
            shutil.chown(folder, "nobody")
            options["user"] = "nobody"
        initialise = [programs / "initdb", "-D", "data", "-U", "test", "-A", "trust", "-E", "UTF8"]
        subprocess.run([*initialise, "--no-sync"], check=True, **options)
        serve = [programs / "postgres", "-D", "data", "-F", "-h", "127.0.0.1", "-k", "", "-p", port]
        ready = [programs / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(port), "-U", "test"]
        with _running(serve, lambda: subprocess.run(ready).returncode == 0, **options):
            yield f"postgresql+psycopg://test@127.0.0.1:{port}/"


@contextmanager
def s3_server():
    """Gives the URL of a bucket, with {} for a prefix."""
    from pyarrow import fs

    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"  # or the client would ask a cloud who it is
    port = free_port()
    serve = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port]
    options = f"region=us-east-1&scheme=http&endpoint_override=127.0.0.1:{port}"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with _running(serve, lambda: _listens(port), **quiet):
        files, _ = fs.FileSystem.from_uri(
            f"s3://key:secret@indices?{options}&allow_bucket_creation=true"
        )
        files.create_dir("indices")
        yield f"s3://key:secret@indices/{{}}?{options}"


def _listens(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def _running(command, ready, **options):
    with subprocess.Popen([*map(str, command)], **options) as server:
        try:
            deadline = time.monotonic() + 120
            while not ready():
                assert server.poll() is None and time.monotonic() < deadline, f"{command} failed"
                time.sleep(0.1)
            yield
        finally:
            server.send_signal(signal.SIGINT)
