"""A trial does one piece of work, with one fault at a chosen point, and holds the result to an undisturbed run's."""

import os
import signal
import time
from dataclasses import dataclass, field

import redis

from common.services import broker
from tests import servers
from tests.faults import market
from tests.faults.books import books, differences
from tests.faults.rig import script
from tests.faults.tripwire import MOMENTS, Point
from tests.servers import wait_until

UNFINISHED = "SELECT title FROM common_job WHERE state IN ('waiting', 'running')"
OTHERS = (
    "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
    " AND backend_type = 'client backend'"
)
# These two do what the API and the back office do: they leave a job to the workers, and nobody waits for it.
SUBMIT = """
from pathlib import Path
from common import clock
from register.models.tokens import Token
from register.services.visibility import Sight
from settlement.services import submission_jobs
batch, user = Path("{path}").read_bytes(), Token.objects.get(shipper="AAA").actor
submission_jobs.start([batch], Sight("AAA", clock.today()), source="API", user=user, dry_run=False)
"""
BEGIN_AND_ISSUE = """
from datetime import date
from billing.services import runs
from common import clock
from common.services import dispatch
dispatch.launch(runs.begin("capacity", date(2025, 12, 1), clock.today(), issue=True).job)
"""


@dataclass
class Work:
    stage: str
    """The saved state from which it starts."""
    arguments: tuple
    by_workers: bool = False
    counts: dict = field(default_factory=dict)
    before: dict = field(default_factory=dict)
    after: dict = field(default_factory=dict)

    def point(self, chance, in_issue=False):
        """A commit is where most can go wrong, so one point in four is at one."""
        tally = "issue" if in_issue else chance.choice(["work", "work", "work", "commit"])
        return Point(tally, chance.randint(1, self.counts[tally]), chance.choice(MOMENTS))


@dataclass(frozen=True)
class Outcome:
    place: str
    recovery: str
    seconds: float


class Crew:
    """A Redis and Celery workers. One that has been killed is replaced at the next muster."""

    def __init__(self, rig):
        self.rig, self.port = rig, servers.free_port()
        self.redis = servers.start_redis(rig.folder, self.port)
        self.reset(1)

    def reset(self, size):
        self.size, self.workers, url = size, [], f"redis://127.0.0.1:{self.port}/0"
        # A command would soon do the work itself, which would hide workers that did not recover.
        self.settings = {"REDIS_URL": url, "PAWL_WORKER_WAIT_SECONDS": 10 * servers.PATIENCE_SECONDS}

    def celery(self, *arguments, wired=False):
        return self.rig.start("celery", "-A", "pawl", *arguments, "--loglevel", "INFO", wired=wired, **self.settings)

    def muster(self):
        self.workers = [worker for worker in self.workers if worker.alive]
        while len(self.workers) < self.size:
            options = ("--concurrency", 1, "--without-mingle", "--hostname", time.monotonic_ns())
            self.workers.append(self.celery("worker", *options, wired=True).wait_for(" ready."))

    def backlog(self):
        with redis.Redis(port=self.port, host="127.0.0.1") as client:
            return client.llen(broker.JOBS)

    def restart_redis(self):
        self.redis.kill()
        self.redis = servers.start_redis(self.rig.folder, self.port)

    def settle_down(self):
        """No message may outlive its trial."""
        with redis.Redis(port=self.port, host="127.0.0.1") as client:
            client.delete(*broker.QUEUES)
        wait_until(self.is_idle, "the workers are idle")

    def is_idle(self):
        return all(map(_is_idle, self.workers))

    def logs(self):
        return [worker.log.read_text() for worker in self.workers]

    def end(self):
        self.redis.kill()


def _is_idle(worker):
    lines = worker.log.read_text().splitlines()
    ends = ("] succeeded in", "] raised ", "Task handler raised", "Discarding revoked task")
    taken = sum(line.endswith("] received") for line in lines)
    return not worker.alive or taken <= sum(any(end in line for end in ends) for line in lines)


class Trials:
    def __init__(self, rig, crew):
        self.rig, self.crew = rig, crew
        market.open_market(rig, rig.folder)
        (self.token,) = market.tokens(rig, ["AAA"])
        rig.save("opened")
        load = ("load", "quantities", market.new_quantities(rig.folder))
        settle, bill = ("settle", market.SINCE.start, market.SINCE.last), ("bill", "2025-12")
        submit = script(SUBMIT.format(path=market.new_quantities(rig.folder, "AAA")))
        self._works = {
            ("command", "load"): Work("opened", load),
            ("command", "settlement"): Work("loaded", settle),
            ("command", "billing run"): (billing := Work("settled", bill)),
            ("command", "issue"): billing,
            ("worker", "load"): Work("opened", submit, by_workers=True),
            ("worker", "settlement"): Work("loaded", settle, by_workers=True),
            ("worker", "billing run"): Work("settled", bill, by_workers=True),
            ("worker", "issue"): Work("settled", script(BEGIN_AND_ISSUE), by_workers=True),
        }
        for name, stage in (("load", "loaded"), ("settlement", "settled"), ("billing run", "billed")):
            self._measure(self._works["command", name])
            rig.save(stage)

    def work(self, victim, name):
        work = self._works[victim, name]
        if not work.after:
            self.rig.restore(work.stage)
            self._measure(work)
        return work

    def _measure(self, work):
        work.before = books(self.rig)
        self._see_out(work, self._launch(work, None))
        work.counts, work.after = self.rig.wire.counts(), books(self.rig)
        assert work.after != work.before and work.counts["work"] and work.counts["commit"]

    def _launch(self, work, point):
        if work.by_workers:
            self.crew.muster()
        self.rig.wire.set(point)
        settings = self.crew.settings if work.by_workers else {}
        return self.rig.start("pawl", *work.arguments, wired=not work.by_workers, **settings)

    def _is_over(self, work, command):
        return not command.alive and not (work.by_workers and self.rig.query(UNFINISHED))

    def _see_out(self, work, command):
        wait_until(lambda: self._is_over(work, command), "the work is done")
        command.ended()
        self.crew.settle_down()

    def hold(self, work, point):
        """Start the work afresh. Gives its command, and where it stands still: None if it ended short of the point."""
        self.rig.restore(work.stage)
        command = self._launch(work, point)
        # A worker may yet stop at its last commit, when the job is already seen as done.
        wait_until(
            lambda: self.rig.wire.landing() or (self._is_over(work, command) and self.crew.is_idle()),
            f"the work reaches {point}",
        )
        if (landing := self.rig.wire.landing()) is None:
            self._see_out(work, command)
        return command, landing

    def run(self, work, point, fault):
        """`fault(landing)` does the harm. None if the work ended short of the point."""
        command, landing = self.hold(work, point)
        if landing is None:
            return None
        fault(landing)
        self.rig.wire.release()
        began = time.monotonic()
        recovery = self._tick_on(work, command) if work.by_workers else self._repeat(work, command)
        seconds = time.monotonic() - began
        assert differences(books(self.rig), work.after) == {}, (point, landing)
        assert self.rig.query("SELECT title, state, error FROM common_job WHERE state <> 'done'") == []
        self.rig.run("verify")
        return Outcome(landing.place, recovery, seconds)

    def _tick_on(self, work, command):
        self.crew.muster()
        beat = self.crew.celery("beat")
        wait_until(lambda: self._is_over(work, command), "beat and the workers have finished the work")
        beat.kill()
        self._see_out(work, command)
        return "by itself"

    def _repeat(self, work, command):
        done = command.ended(check=False)
        if done.returncode == 0:
            return "by itself"
        if done.returncode != -signal.SIGKILL:
            last = done.stderr.splitlines()[-1]
            assert done.returncode == 1 and "The database" in last and "again" in last, done.stderr
        wait_until(lambda: not self.rig.query(OTHERS), "PostgreSQL has let go of the command")
        self._check_whole(work)
        self.rig.run(*work.arguments)
        return "the same command"

    def _check_whole(self, work):
        """Before recovery: a load is all there or not at all, and so is each issue."""
        if work.arguments[0] == "load":
            assert books(self.rig) in (work.before, work.after)
        half_issued = (
            "SELECT i.id FROM billing_invoice i JOIN billing_run r ON r.id = i.run_id"
            " WHERE (r.state = 'issued') <> (i.sequence IS NOT NULL)"
        )
        assert self.rig.query(half_issued) == []

    def kill(self, landing):
        """The whole of a command or a worker."""
        victim = self.rig.process_of(landing.pid)
        victim.kill()
        assert victim.popen.returncode == -signal.SIGKILL

    def kill_child(self, landing):
        """Only the process that is at work, as the kernel does when memory runs out."""
        os.kill(landing.pid, signal.SIGKILL)
        wait_until(lambda: (landing.backend,) not in self.rig.query(OTHERS), "the killed process has lost its session")

    def cut(self, landing):
        assert (landing.backend,) in self.rig.query(OTHERS)
        self.rig.query(f"SELECT pg_terminate_backend({landing.backend}, 60000)")
