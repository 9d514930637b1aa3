"""Billing through real Celery workers and beat, over Redis, on PostgreSQL. tests/faults kills them."""

import os
import re
import subprocess
import uuid
from contextlib import ExitStack, contextmanager
from datetime import date
from itertools import count
from pathlib import Path

import psycopg
import pytest
from django.db import connection, transaction

from billing.models import Invoice, Line, Run
from billing.services.runs import runs
from common import clock
from common.models import Installation as Row
from common.models import Job, Pulse, Shard
from common.services import broker, dispatch, schedule
from register.models import Notice, Shipper
from tests import servers
from tests.api.client import Api
from tests.installation import SERVER, Installation
from tests.market import bill, command, load_winter, register, report
from tests.servers import wait_until

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not SERVER, reason="Needs TEST_DATABASE_URL.")]

DECEMBER, AS_OF = date(2025, 12, 1), date(2026, 1, 7)
SHARD_SITES = 8
GATE = 619


class Crew:
    """Two workers, kept from test to test."""

    def __init__(self, installation):
        self.installation, self.workers, self.numbers = installation, {}, count(1)

    def muster(self, size=2):
        while len(self.alive()) < size:
            name = f"worker{next(self.numbers)}"
            options = ("--concurrency", "1", "--hostname", name, "--without-mingle")
            self.workers[name] = servers.celery(self.installation, name, "worker", *options)
        for worker in self.alive():
            worker.wait_for(" ready.")

    def alive(self):
        return [worker for worker in self.workers.values() if worker.alive]

    def log(self):
        return "".join(worker.log.read_text() for worker in self.workers.values())

    def shard_tasks_done(self):
        return len(re.findall(r"Task pawl\.work_shard\S+ succeeded", self.log()))

    def who_did(self, shards):
        """The workers whose pool processes did these shards. None stands for any other process."""
        leaders = {worker.popen.pid: name for name, worker in self.workers.items()}
        return {leaders.get(_group_of(int(shard.worker.rpartition(":")[2]))) for shard in shards}

    @contextmanager
    def beat(self):
        beat = servers.celery(self.installation, "beat", "beat")
        try:
            yield beat.wait_for("beat: Starting")
        finally:
            beat.kill()
            # No tick may still be at work when the database is emptied.
            servers.forget(
                self.installation.env["REDIS_URL"], self.installation.env["PAWL_REDIS_PREFIX"] + broker.TICKS
            )
            wait_until(lambda: not _connections("state IS NOT NULL"), "the workers are idle")


def _group_of(pid):
    try:
        return os.getpgid(pid)
    except ProcessLookupError:
        return None


def _connections(condition):
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT application_name, pid FROM pg_stat_activity "
            f"WHERE datname = current_database() AND application_name LIKE 'worker%' AND {condition}"
        )
        return cursor.fetchall()


@pytest.fixture(scope="module")
def crew(django_db_setup, tmp_path_factory):
    folder, prefix = tmp_path_factory.mktemp("crew"), f"pawl-test-{uuid.uuid4().hex}:"
    with ExitStack() as ending:
        if url := os.environ.get("TEST_REDIS_URL"):
            ending.callback(servers.forget, url, prefix)
        else:
            port = servers.free_port()
            url = f"redis://127.0.0.1:{port}/0"
            ending.callback(servers.start_redis(folder, port).kill)
        env = {"REDIS_URL": url, "PAWL_REDIS_PREFIX": prefix, "PAWL_SHARD_SITES": str(SHARD_SITES)}
        env |= {"PAWL_TICK_SECONDS": "1", "PAWL_WORKER_WAIT_SECONDS": str(servers.PATIENCE_SECONDS)}
        env |= {"EMAIL_URL": f"filemail:///{folder / 'mail'}"}
        crew = Crew(Installation(folder, database=connection.settings_dict["NAME"], **env))
        ending.callback(lambda: [worker.kill() for worker in crew.workers.values()])
        yield crew


@pytest.fixture
def winter(crew, committed, settings):
    """The winter case, and this process as a sender to the crew."""
    settings.REDIS_URL = crew.installation.env["REDIS_URL"]
    settings.PAWL_REDIS_PREFIX = crew.installation.env["PAWL_REDIS_PREFIX"]
    load_winter()
    Row.objects.update(frozen_on=AS_OF)


def books():
    """Every invoice, and every line with its working. Only the lines' ids depend on who wrote first."""
    fields = [field.attname for field in Line._meta.concrete_fields if not (field.primary_key or field.is_relation)]
    lines = Line.objects.values_list("invoice__number", "site", *fields)
    return report("invoices"), sorted(map(repr, lines))


def billed_in_process(*months, **options):
    """What one process bills. Nothing is committed, so no worker takes part, and nothing is kept."""
    with transaction.atomic():
        bill(*months, **options)
        found = books()
        transaction.set_rollback(True)
    assert found[0] and found[1]
    return found


def december_in_process():
    return billed_in_process("2025-12", as_of=AS_OF, only="capacity")


def launch_december():
    run = runs.begin("capacity", DECEMBER, AS_OF, issue=True)
    dispatch.launch(run.job)
    return run.job


def wait_for(job):
    wait_until(lambda: not Job.objects.filter(pk=job.pk, state__in=Job.ACTIVE).exists(), "the job ends")
    job.refresh_from_db()
    assert (job.state, job.error, job.attempts) == ("done", "", 1)


def assert_billed_once(expected):
    assert books() == expected
    numbers = list(range(1, len(expected[0]) + 1))
    assert list(Invoice.objects.order_by("sequence").values_list("sequence", flat=True)) == numbers
    assert Run.objects.count() == 1
    assert Notice.objects.filter(kind="invoice-issued").count() == len(numbers)
    assert "problem" not in command("verify")[0]


@contextmanager
def gate(table, when):
    """Stops a worker in the middle of its transaction, as it updates such a row, until the block ends."""
    with connection.cursor() as cursor:
        cursor.execute(
            "CREATE OR REPLACE FUNCTION gate() RETURNS trigger LANGUAGE plpgsql AS "
            f"$$ BEGIN PERFORM pg_advisory_xact_lock_shared({GATE}); RETURN NEW; END $$; "
            f"CREATE TRIGGER gate BEFORE UPDATE ON {table} FOR EACH ROW WHEN ({when}) EXECUTE FUNCTION gate()"
        )
    with psycopg.connect(SERVER, dbname=connection.settings_dict["NAME"]) as keeper:
        keeper.execute(f"SELECT pg_advisory_lock({GATE})")
        stopped = f"{keeper.info.backend_pid} = ANY(pg_blocking_pids(pid))"
        yield lambda: wait_until(lambda: _connections(stopped), "a worker reaches the gate")[0]


@pytest.fixture(autouse=True)
def no_gate_is_left(winter):
    yield
    with connection.cursor() as cursor:
        cursor.execute("DROP FUNCTION IF EXISTS gate CASCADE")


MID_SHARD = ("common_shard", "NEW.number = 3")


def test_workers_bill_a_winter_with_the_same_lines_as_one_process(crew):
    as_of = date(2026, 6, 1)
    expected = billed_in_process("2025-10", "2026-04", as_of=as_of)
    crew.muster()

    crew.installation.run("bill", "2025-10", "2026-04", "--as-of", as_of)

    assert books() == expected
    assert Shard.objects.filter(job__run__type="capacity").count() == 7 * 4
    assert crew.who_did(Shard.objects.all()) == {name for name, worker in crew.workers.items() if worker.alive}
    assert "problem" not in command("verify")[0]


def test_tasks_that_are_delivered_twice_bill_once(crew):
    expected = december_in_process()
    crew.muster()

    with gate(*MID_SHARD) as reached:
        job = launch_december()
        reached()
        calls = [{"job_id": job.pk, "shard_id": shard.pk} for shard in job.shards.all()]
        wait_until(lambda: job.progress() == (3, 4), "the other shards are done")
        before = crew.shard_tasks_done()
        assert broker.send(broker.WORK_SHARD, *calls) and broker.send(broker.START_JOB, {"job_id": job.pk})
        wait_until(lambda: crew.shard_tasks_done() >= before + 5, "the copies are taken while a shard is in hand")
    wait_for(job)
    before = crew.shard_tasks_done()
    assert broker.send(broker.START_JOB, {"job_id": job.pk}) and broker.send(broker.WORK_SHARD, *calls)
    wait_until(lambda: crew.shard_tasks_done() >= before + 4, "the late copies are taken")

    assert_billed_once(expected)


def test_two_commands_and_two_workers_on_one_month_bill_once(crew):
    expected = december_in_process()
    crew.muster()
    argv = crew.installation.argv("bill", "2025-12", "--type", "capacity")
    before = crew.log().count("Task pawl.start_job")

    with gate(*MID_SHARD) as reached:
        commands = [subprocess.Popen(argv, env=crew.installation.env, stdout=subprocess.PIPE, text=True) for _ in "ab"]
        reached()
        # Each task is logged as received and as done.
        wait_until(lambda: crew.log().count("Task pawl.start_job") >= before + 4, "both commands have sent the job")
    printed = {process.communicate()[0] for process in commands}

    assert [process.returncode for process in commands] == [0, 0]
    assert len(printed) == 1 and printed.pop().startswith(f"2025-12 capacity: issued, {len(expected[0])} invoices")
    assert len(crew.who_did(Shard.objects.all()) - {None}) == 2
    assert_billed_once(expected)


def test_beat_catches_up_the_missed_days_bills_on_the_day_and_sends_the_mail(crew):
    crew.muster(1)
    with transaction.atomic():
        bill("2025-11", as_of=date(2025, 12, 4), only="capacity")
        schedule.open_next_day(date(2026, 1, 4), date(2026, 1, 4))  # Its message was lost.
    unsent = Notice.objects.filter(emailed_at=None).exclude(shipper__email="")
    Shipper.objects.update(email="billing@shipper.example")

    with crew.beat():
        wait_until(Run.objects.filter(type="capacity", month=DECEMBER, state="draft").exists, "December is drafted")
        wait_until(lambda: not unsent.exists(), "the mail is sent")

    days = [(schedule.day_of(job).day, job.state) for job in schedule.days()]
    assert days == [(4, "done"), (5, "done"), (6, "done"), (7, "done")] and clock.today() == AS_OF
    assert Run.objects.get(type="capacity", month=DECEMBER).job.parent == schedule.days().last()
    assert None not in crew.who_did(Shard.objects.filter(job__kind="daily"))
    mail = "".join(path.read_text() for path in (crew.installation.home / "mail").iterdir())
    assert mail.count("Subject: Capacity invoice PAWL-000001 for November 2025") == 1
    assert Pulse.objects.exists() and list(crew.installation.home.glob("beat-schedule*"))


def test_a_batch_that_a_worker_takes_late_does_not_overwrite_a_later_correction(crew, settings):
    settings.PAWL_HOME = Path(crew.installation.env["PAWL_HOME"])
    settings.REDIS_URL, mprn = "", "7999999990"
    register(mprn)
    api = Api()

    def post(query, days):
        return api.post(
            f"quantities/{query}", [{"mprn": mprn, "gas_day": f"2025-12-{day}", "kwh": days[day]} for day in days]
        )

    # With no broker set, the batches wait as they would while Redis was down.
    batches = [post("?background=true", days).json() for days in ({18: 1, 19: 1, 20: 190_000}, {19: 2})]
    assert post("", {20: 90_000}).json()["added"] == 1
    settings.REDIS_URL = crew.installation.env["REDIS_URL"]
    sent = list(Job.objects.order_by("-pk"))
    crew.muster()
    for job in sent:
        dispatch.launch(job)
        wait_for(job)
    wait_until(lambda: not Job.objects.filter(state__in=Job.ACTIVE).exists(), "a new worker's first tick is over")
    wait_until(lambda: not _connections("state IS NOT NULL"), "the workers are idle")

    assert None not in crew.who_did(Shard.objects.filter(job__in=sent))
    assert ",2025-12-20,190000,no,superseded,90000," in api.get(batches[0]["results"]).getvalue().decode()
    assert [one["kwh"] for one in api.all("quantities/", mprn=mprn, estimated="false")] == [1, 2, 90_000]
    assert api.all("ratchets/", mprn=mprn) == []
