"""Faults, done to real processes on PostgreSQL. They are in one file so that one pytest worker builds the market."""

import zlib
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.faults import market, storm
from tests.faults.books import books, differences
from tests.faults.clients import Client, Shipper, lost_writes
from tests.faults.disk import files_on, filled, small_disk
from tests.faults.plan import FULL, cases, chance
from tests.faults.rig import script
from tests.faults.trials import OTHERS, UNFINISHED
from tests.faults.tripwire import AFTER, Point
from tests.installation import SERVER
from tests.servers import wait_until

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not SERVER, reason="Needs TEST_DATABASE_URL.")]

WAITING = f"{OTHERS} AND wait_event = 'advisory'"


def tried(trials, victim, name, times, faults):
    """Workers make a few more or fewer exchanges from run to run, so a point that is not reached is drawn again."""
    work, luck, outcomes = trials.work(victim, name), chance(victim, name, faults[0].__name__), []
    for _ in range(times * 2 + 3):
        if outcome := trials.run(work, work.point(luck, name == "issue"), luck.choice(faults)):
            outcomes.append(outcome)
        if len(outcomes) == times:
            return outcomes
    pytest.fail(f"Only {len(outcomes)} of {times} faults landed inside the work.")


@pytest.mark.parametrize(
    ("victim", "name", "times"),
    cases(
        ("command", "load", 15),
        ("command", "settlement", 15),
        ("command", "billing run", 15),
        ("command", "issue", 15),
        ("worker", "load", 10),
        ("worker", "settlement", 10),
        ("worker", "billing run", 10),
        ("worker", "issue", 10),
    ),
)
def test_a_kill_loses_nothing(trials, summary, victim, name, times):
    faults = [trials.kill, trials.kill_child] if victim == "worker" else [trials.kill]
    summary.add_outcomes(f"Kill the {victim}: {name}", tried(trials, victim, name, times, faults))


@pytest.mark.parametrize("victim", ["command", "worker"])
@pytest.mark.parametrize(("name", "kind"), [("settlement", "settlement"), ("billing run", "billing-run")])
def test_a_run_that_is_killed_half_done_ends_with_the_same_books(trials, victim, name, kind):
    """A point may fall before a run has begun, or between two runs. So later ones are tried until one is inside."""
    work, cut_short = trials.work(victim, name), []

    def kill(landing):
        trials.kill(landing)
        cut_short.extend(trials.rig.query("SELECT kind FROM common_job WHERE state = 'running'"))

    for eighths in range(1, 8):
        trials.run(work, Point("work", work.counts["work"] * eighths // 8, AFTER), kill)
        if (kind,) in cut_short:
            break

    assert (kind,) in cut_short


@pytest.mark.parametrize(
    ("victim", "name", "times"),
    cases(
        ("command", "load", 3),
        ("command", "settlement", 3),
        ("command", "billing run", 3),
        ("command", "issue", 3),
        ("worker", "load", 2),
        ("worker", "settlement", 2),
        ("worker", "billing run", 2),
        ("worker", "issue", 2),
    ),
)
def test_a_cut_connection_loses_nothing_and_is_told_plainly(trials, summary, victim, name, times):
    outcomes = tried(trials, victim, name, times, [trials.cut])
    assert [log for log in trials.crew.logs() if "Traceback" in log] == []
    summary.add_outcomes(f"Cut the {victim}'s connection: {name}", outcomes)


@pytest.mark.parametrize(("name", "times"), cases(("settlement", 1), ("billing run", 3), ("issue", 2)))
def test_redis_may_restart_and_lose_its_queue(trials, summary, name, times):
    trials.crew.size = 1  # A second worker would empty the queue while the first is held.
    work, lost = trials.work("worker", name), []

    def restart(landing):
        lost.append(trials.crew.backlog())
        trials.crew.restart_redis()

    # A run's shards are all queued while the first is at work, which is about a fifth of the way through.
    outcomes = [trials.run(work, Point("work", work.counts["work"] // 4, AFTER), restart)]
    outcomes += tried(trials, "worker", name, times - 1, [restart]) if times > 1 else []
    assert name != "issue" or lost[0]
    summary.add_outcomes(f"Restart Redis: {name} ({sum(lost)} messages lost)", outcomes)


def test_a_command_that_is_killed_in_a_long_statement_does_not_keep_the_facts_locked(rig, summary):
    rig.restore("opened")
    code = """
from django.db import connection
from common.services.loading import changing_facts
with changing_facts():
    connection.cursor().execute("SELECT pg_sleep(3600)")
"""
    command = rig.start("pawl", *script(code))
    wait_until(lambda: rig.query(f"{OTHERS} AND wait_event = 'PgSleep'"), "the statement is under way")
    command.kill()

    wait_until(lambda: not rig.query(OTHERS), "PostgreSQL gives the statement up")
    summary.add("Kill a command in a statement of an hour", 1, "Its locks were let go")


def test_a_shard_that_always_kills_its_worker_fails_its_job_and_can_be_retried(trials, summary):
    trials.crew.size = 1
    work, rig, deaths = trials.work("worker", "billing run"), trials.rig, 0
    rig.restore(work.stage)
    with rig.connect() as keeper:
        keeper.execute(
            "SELECT pg_advisory_lock(619); CREATE FUNCTION gate() RETURNS trigger LANGUAGE plpgsql AS"
            " $$ BEGIN PERFORM pg_advisory_xact_lock_shared(619); RETURN NEW; END $$;"
            f"CREATE TRIGGER gate BEFORE INSERT ON billing_line FOR EACH ROW WHEN (NEW.mprn = '{market.DM[0][0]}')"
            " EXECUTE FUNCTION gate()"
        )
        trials.crew.muster()
        command, beat = rig.start("pawl", *work.arguments, **trials.crew.settings), trials.crew.celery("beat")
        while wait_until(lambda: rig.query(WAITING) or not command.alive, "the shard is begun") and command.alive:
            trials.crew.workers[0].kill()
            wait_until(lambda: not rig.query(WAITING), "PostgreSQL has let go of the worker")
            trials.crew.muster()
            assert (deaths := deaths + 1) <= 5
    beat.kill()
    assert "Shard 1 was begun 5 times, and each time its process died" in command.ended(check=False).stderr
    assert (deaths, rig.query(UNFINISHED)) == (5, [])

    rig.run(*work.arguments)
    assert differences(books(rig), work.after) == {}
    summary.add("A shard that always kills its worker", 1, "The job failed after 5 deaths. Same books once mended")


def test_a_correction_during_a_run_is_billed_once(trials, summary):
    work, rig = trials.work("command", "billing run"), trials.rig
    # Two sites in different shards, each with a ratchet to pay for and a higher SOQ in December.
    late = [(mprn, "2025-11-20", 190_000) for mprn, *_ in (market.DM[1], market.DM[-1])]
    correct = ("load", "quantities", market.quantities(rig.folder, "correction", late))

    def issued():
        sums = "SELECT mprn, code, sum(amount_pence) FROM billing_line l JOIN billing_invoice i ON i.id = l.invoice_id"
        return {row for row in rig.query(f"{sums} WHERE i.sequence IS NOT NULL GROUP BY 1, 2") if row[2]}

    def amended():
        rig.run("bill", "2026-01", "--type", "amendment", "--as-of", "2026-03-02")
        return issued()

    rig.restore("billed")
    uncorrected = issued()
    rig.restore(work.stage)
    rig.run(*correct)
    rig.run(*work.arguments)
    in_time, expected = issued(), amended()
    assert {row[0] for row in in_time - uncorrected} >= {row[0] for row in late}

    total, times, found = work.counts["work"], 12 if FULL else 1, Counter()
    for part in range(times):
        number = total // 8 if not FULL else 1 + int(total * (part + chance(part).random()) / times)
        command, landing = trials.hold(work, Point("work", number, AFTER))
        assert landing
        loading = rig.start("pawl", *correct)
        wait_until(lambda loading=loading: not loading.alive or rig.query(WAITING), "the correction is in or queued")
        rig.wire.release()
        command.ended(), loading.ended()
        first = issued()
        found[
            "in that month's runs" if first == in_time else "in the next" if first == uncorrected else "part in each"
        ] += 1
        assert amended() == expected, landing
        rig.run("verify")
    ways = ", ".join(f"{count} {way}" for way, count in found.items())
    summary.add("A correction during billing", times, f"Billed once, verified: {ways}")


def test_writers_that_wait_for_a_shard_hold_up_no_reader_and_take_few_connections(trials, summary):
    rig, own = trials.rig, market.DM[::3]
    rig.restore("settled")
    with rig.serve() as url, rig.connect() as shard, ThreadPoolExecutor(30) as pool:
        shard.execute(f"SELECT pg_advisory_lock_shared({zlib.crc32(b'facts')})")
        writers = [Shipper(url, trials.token, own[n % len(own)][0], chance(n)) for n in range(30)]
        sending = [pool.submit(writer.send_quantity) for writer in writers]
        wait_until(lambda: len(rig.query(WAITING)) >= 2, "the writers are waiting")
        reader = Client(url, trials.token)
        reader.link.timeout = 30
        try:
            assert {reader.get(path).status for path in ("invoices/", "/health/site/", "/admin/login/") * 3} == {200}
            assert not any(task.done() for task in sending) and len(rig.query(OTHERS)) <= 21
            rig.query(f"SELECT pg_terminate_backend({rig.query(WAITING)[0][0]}, 60000)")
        finally:
            shard.close()
        for task in sending:
            task.result()
    answers = Counter((one.status, one.json().get("code")) for writer in writers for one in writer.answers)
    assert answers == {(200, None): 29, (503, "unavailable"): 1}
    summary.add("30 writers wait for a shard", 1, "Reads went on. One was cut off and got a 503; 29 were done")


@pytest.mark.parametrize("rig", ["PostgreSQL", "SQLite"], indirect=True)
def test_many_clients_during_billing_meet_no_error_and_lose_no_write(rig, summary, request):
    crew = request.getfixturevalue("trials").crew if rig.database else None
    clients, seconds, houses = (50, 60, 10_000) if FULL else (10, 3, 200)

    blown = storm.blow(rig, crew, clients, seconds, houses)

    assert set(blown.statuses()) <= {200, 201, 409, 429}, [one for one in blown.answers() if one.status > 400][:3]
    assert lost_writes(rig, blown.shippers) == set()
    summary.add(f"{clients} clients for {seconds} s, on {request.node.callspec.id}", 1, blown)


def test_a_full_disk_is_told_plainly_and_leaves_no_part_of_a_document(trials, summary, tmp_path):
    rig, text = trials.rig, "The meter was read. " * 2_000
    rig.restore("billed")
    batch = market.new_quantities(rig.folder, "AAA").read_text().replace("2025-11-12,160000", "2025-11-12,170000")
    reports = [("report", "charges", "--format", form) for form in ("csv", "json", "xlsx")]
    with small_disk(tmp_path) as disk, rig.serve() as url:
        for name in ("documents", "submissions"):
            (disk / name).mkdir()
            (rig.home / name).symlink_to(disk / name)
        api = Client(url, trials.token)
        query = api.raise_query()
        requests = [
            lambda: api.attach(query, text),
            lambda: api.attach(query, "This one fits.", text),
            lambda: api.ask("POST", "quantities/?background=true", batch, {"Content-Type": "text/csv"}),
        ]
        (disk / "report").write_text("Last month's report.")
        before, kept = books(rig), files_on(disk)

        with filled(disk, but_for=4_096):
            for answer in [request() for request in requests]:
                assert (answer.status, answer.json()["code"]) == (503, "not_stored")
                assert answer.json()["detail"].endswith("could not be stored: No space left on device.")
            for report in reports:
                done = rig.run(*report, "--output", disk / "report", check=False)
                assert done.returncode == 1 and done.stderr.endswith("cannot be written: No space left on device.\n")
            assert files_on(disk) == kept and differences(books(rig), before) == {} and not rig.query(UNFINISHED)

        assert [request().status for request in requests] == [201, 201, 202]
        wait_until(lambda: not rig.query(UNFINISHED), "the batch is loaded")
        assert api.get(api.answers[-1].json()["url"].removeprefix(url)).json()["state"] == "done"
        files = [file for message in api.get(f"queries/{query}/").json()["messages"] for file in message["attachments"]]
        assert [api.get(file["url"].removeprefix(url)).body.decode() for file in files] == [
            text,
            "This one fits.",
            text,
        ]
        rig.run(*reports[0], "--output", disk / "report")
        assert (disk / "report").read_text() == rig.run(*reports[0]).stdout
        rig.run("verify")
    summary.add(
        "A full disk: evidence, a batch, reports", 6, "A plain message, and nothing kept. Done once there was room"
    )
