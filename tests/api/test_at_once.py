"""Idempotency keys, the feed and the rate limit, with requests and writers that overlap."""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest
from django.db import connection, transaction
from django.utils import timezone

from common.api import rates
from ratchets.models import CapacityRevision
from register.api.idempotency import KEPT_FOR
from register.models.tokens import StoredAnswer
from register.services.notices import notify
from tests.api.client import Api, freeze, problem
from tests.market import MPRN, register
from tests.servers import free_port, start_redis

ASK = {"mprn": MPRN, "soq": 120_000}


def market():
    register()
    freeze("2026-01-12")
    return Api()


def apart(work):
    """For a thread, which has a connection of its own to close."""

    def run(*arguments):
        try:
            return work(*arguments)
        finally:
            connection.close()

    return run


def tell(subject):
    notify("AAA", "test", key=subject, subject=subject, body="", as_of=date(2026, 1, 12), data={"net_pence": -5})


@pytest.mark.slow
def test_the_same_key_sent_four_times_at_once_creates_one_record(committed):
    apis, start = [market(), Api(), Api(), Api()], threading.Barrier(4)

    def send(api):
        start.wait()
        return api.post("capacity-revisions/", ASK, key="one")

    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(apart(send), apis))

    assert CapacityRevision.objects.count() == 1
    assert {(answer.status_code, answer.content, answer["Location"]) for answer in answers} == {
        (201, answers[0].content, f"http://testserver/api/v1/capacity-revisions/CR-{MPRN}-01/")
    }
    assert sum("Idempotent-Replayed" in answer for answer in answers) == 3


@pytest.mark.slow
def test_a_key_is_for_one_request_of_one_shipper_for_a_week(db):
    api = market()
    assert problem(api.post("capacity-revisions/", {**ASK, "soq": 1}, key="k"))[0] == 422
    assert api.post("capacity-revisions/", ASK, key="k").status_code == 201
    assert api.post("capacity-revisions/", dict(reversed(ASK.items())), key="k")["Idempotent-Replayed"]

    reused = (422, "idempotency_key_reused", "Idempotency-Key")
    assert problem(api.post("capacity-revisions/", {**ASK, "soq": 130_000}, key="k")) == reused
    assert problem(api.post("queries/", ASK, key="k")) == reused
    assert problem(Api("BBB").post("capacity-revisions/", ASK, key="k"))[0] == 404
    for key in ("", "two words", "k" * 256):
        assert problem(api.post("capacity-revisions/", ASK, key=key)) == (400, "invalid", "Idempotency-Key")
    assert CapacityRevision.objects.count() == 1

    StoredAnswer.objects.update(created_at=timezone.now() - KEPT_FOR - timedelta(seconds=1))
    assert "Idempotent-Replayed" not in api.post("capacity-revisions/", ASK, key="k")
    assert api.post("capacity-revisions/", ASK).status_code == 201
    assert CapacityRevision.objects.count() == 3


@pytest.mark.slow
def test_the_feed_misses_nothing_when_writers_overlap_and_does_not_wait_for_them(committed):
    api, written, may_commit = market(), threading.Event(), threading.Event()

    def slowly():
        with transaction.atomic():
            tell("slow")
            written.set()
            assert may_commit.wait(60)

    with ThreadPoolExecutor(2) as pool:
        slow = pool.submit(apart(slowly))
        assert written.wait(60)
        quick = pool.submit(apart(tell), "quick")
        with pytest.raises(TimeoutError):  # It would otherwise commit the later id first.
            quick.result(0.3)
        early = api.json("notices/")
        may_commit.set()
        slow.result(), quick.result()

    later = api.json(early["resume"])
    assert [notice["subject"] for notice in early["results"] + later["results"]] == ["slow", "quick"]
    idle = api.json(later["resume"])
    assert (later["next"], idle["results"], idle["resume"]) == (None, [], later["resume"])
    tell("last")
    assert [(one["subject"], one["data"]) for one in api.json(idle["resume"])["results"]] == [
        ("last", {"net": "-0.05"})
    ]


def test_a_token_over_its_rate_waits_for_the_next_minute_and_others_do_not(db, settings, monkeypatch):
    api, other, now = market(), Api(), timezone.now().replace(second=45)
    settings.PAWL_API_REQUESTS_PER_MINUTE = 2
    monkeypatch.setattr(timezone, "now", lambda: now)

    assert [api.get("me/")["RateLimit-Remaining"] for _ in range(2)] == ["1", "0"]
    refused = api.post("capacity-revisions/", ASK)
    assert (problem(refused), refused["Retry-After"]) == ((429, "too_many_requests", None), "15")
    assert other.get("me/").status_code == 200
    now += timedelta(seconds=15)
    assert api.json("capacity-revisions/")["results"] == []


def test_no_request_goes_uncounted_when_many_share_the_file(settings, tmp_path):
    settings.PAWL_HOME = tmp_path
    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(lambda _: rates.count("a", 0), range(60))) == list(range(1, 61))


def test_machines_count_together_in_redis_and_carry_on_when_it_dies(db, settings, tmp_path):
    api = market()
    port = free_port()
    settings.REDIS_URL = f"redis://127.0.0.1:{port}/0"
    server = start_redis(tmp_path, port)
    try:
        for number in (1, 2):
            settings.PAWL_HOME = tmp_path / f"machine-{number}"
            settings.PAWL_HOME.mkdir()
            assert rates.count("a", 0) == number
    finally:
        server.kill()

    assert api.get("me/").status_code == 200
    assert [rates.count("a", 0) for _ in range(2)] == [1, 2]
