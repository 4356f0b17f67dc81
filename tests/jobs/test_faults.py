"""Real processes, stopped at each step at which they write."""

import errno
import itertools
import os
import resource
import shutil
import signal
import sys
import traceback
from contextlib import nullcontext

import pytest
import sqlalchemy as sa

from indexmill.errors import IndexmillError
from indexmill.jobs.provisional import provisional_run as provisional
from indexmill.jobs.publication.verify import verify
from indexmill.ledger.store import Store
from tests.stores import Desk, feb, jan, prices

pytestmark = [
    pytest.mark.slow,
    pytest.mark.usefixtures("quick"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]
FINISHED, REPORTED, CRASHED = 0, 2, 3
CORRECTION = {
    "prices": prices(feb(20), B=1.05),
    "actions": "date,security,type,amount\n2024-02-20,B,dividend,0.3",
    "shares": "date,security,shares,iwf\n2024-01-11,C,120,1",
}


def before_run(desk):
    desk.publish(feb(15))
    desk.load(feb(20))
    desk.ingest(
        actions="date,security,type,new,held\n2024-02-20,B,split,4,3"
    )  # with no fall: a hold


def before_restate(desk):
    desk.publish(feb(20))
    desk.ingest(**CORRECTION)


JOBS = {
    "ingest": (lambda desk: desk.publish(feb(20)), lambda desk: desk.ingest(**CORRECTION)),
    "run": (before_run, lambda desk: desk.run(accept="it is right")),
    "restate": (before_restate, lambda desk: desk.restate(keep_rebalance=True)),
}


def start(work):
    """Do some work in a copy of this process."""
    if child := os.fork():
        return child
    status = CRASHED
    try:
        work()
        status = FINISHED
    except (IndexmillError, OSError):  # what the command line reports without a traceback
        status = REPORTED
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(status)


def wait(child):
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def at_step(number, fault, files=True, statements=True):
    """Call ``fault`` before the step with this number. After a commit is a step too."""
    steps = itertools.count()

    def step(*_, **__):
        if next(steps) == number:
            fault()

    def on_file(event, arguments):
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if writes or event == "os.rename":
            step()

    def on_statement(connection, cursor, statement, *_):
        if not statement.startswith(("SELECT", "PRAGMA")):
            step()

    if files:
        sys.addaudithook(on_file)
    if statements:
        sa.event.listen(sa.Engine, "before_cursor_execute", on_statement)
        commit = sa.Connection.commit
        sa.Connection.commit = lambda connection: (step(), commit(connection), step())


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def fill_the_disk():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def outcome(desk):
    """All that a user can see, but for times."""
    folder = desk.store.published_folder("test")
    return (
        desk.texts(),
        [(entry.action, entry.summary) for entry in desk.store.log()],
        {name: rows.to_csv() for name, rows in desk.store.inputs.tables().items()},
        sorted(str(path.relative_to(folder)) for path in folder.rglob("*")),
        (folder / "levels.csv").read_bytes(),
    )


class Drill:
    """A store just before a job, of which each attempt gets a copy."""

    def __init__(self, job, folder, postgres=None):
        self._folder, self._postgres, self._numbers = folder, postgres, itertools.count()
        prepare, self.job = JOBS[job]
        self._url = postgres and postgres()
        prepare(Desk(Store(folder / "ready", self._url)))
        undisturbed = self.copy()
        self._before = undisturbed.texts()
        self.job(undisturbed)
        self.expected = outcome(undisturbed)

    def copy(self):
        home = shutil.copytree(self._folder / "ready", self._folder / str(next(self._numbers)))
        self.url = self._url and self._postgres(sa.make_url(self._url).database)
        return Desk(Store(home, self.url))

    def survives(self, arm):
        """Disturb the job, check the store, and do the job again. Returns how it ended."""
        desk = self.copy()
        status = wait(start(lambda: (arm(), self.job(desk))))
        assert status != CRASHED
        assert verify(desk.store, "test").faults == []
        assert desk.texts() in (self._before, self.expected[0])
        self.job(desk)
        assert outcome(desk) == self.expected
        return status

    def at_each_step(self, fault, **kinds):
        number = 0
        while self.survives(lambda n=number: at_step(n, fault, **kinds)) != FINISHED:
            number += 1
        return number


def test_a_kill_at_any_write_step_is_survived(tmp_path):
    kills = {job: Drill(job, tmp_path / job).at_each_step(kill) for job in JOBS}
    print(kills)
    assert sum(kills.values()) >= 100


def test_a_kill_leaves_no_lock_and_no_half_day_in_postgres(tmp_path, postgres):
    assert Drill("restate", tmp_path, postgres).at_each_step(kill, files=False) > 5


def test_a_lost_connection_is_survived(tmp_path, postgres):
    drill = Drill("restate", tmp_path, postgres)

    def disconnect():
        with sa.create_engine(drill.url).connect() as connection:
            connection.exec_driver_sql(
                "SELECT pg_terminate_backend(pid, 9000) FROM pg_stat_activity "
                "WHERE datname = current_database() AND pid <> pg_backend_pid()"
            )

    ends = {
        drill.survives(lambda n=n: at_step(n, disconnect, files=False)) for n in range(0, 16, 2)
    }
    assert REPORTED in ends


def test_a_full_disk_is_survived(tmp_path):
    drill = Drill("run", tmp_path)
    for number in range(4, 29, 6):  # the first few open locks, which try again by themselves
        status = drill.survives(lambda n=number: at_step(n, fill_the_disk, statements=False))
        assert status == REPORTED
    for size in 0, 4096, 40_000:  # the kernel cuts writes short, those of SQLite among them
        limit = resource.RLIMIT_FSIZE, (size, size)
        assert drill.survives(lambda limit=limit: resource.setrlimit(*limit)) == REPORTED


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_three_at_once_do_the_job_once(tmp_path, request, database, job):
    drill = Drill(
        job, tmp_path, request.getfixturevalue(database) if database != "sqlite" else None
    )
    desk = drill.copy()
    children = [start(lambda: drill.job(desk)) for _ in range(3)]
    assert [wait(child) for child in children] == [FINISHED] * 3
    assert outcome(desk) == drill.expected


def test_a_run_that_lost_its_lock_cannot_publish_a_day_again(desk, monkeypatch):
    desk.publish(jan(22))
    desk.load(jan(23))
    monkeypatch.setattr(Store, "lock", lambda *_: nullcontext())
    record = provisional.ProvisionalRun.record

    def overtaken(self):
        monkeypatch.setattr(provisional.ProvisionalRun, "record", record)
        desk.run()

    monkeypatch.setattr(provisional.ProvisionalRun, "record", overtaken)
    with pytest.raises(IndexmillError):
        desk.run()
    assert desk.published.levels(jan(23))["return_type"].is_unique
