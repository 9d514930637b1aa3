"""The effect of a change, in the back office and the API."""

from datetime import date

import pytest

from common.backoffice import OPERATOR, url_of
from common.effect_wording import effect_lines
from common.effects import GOES, Effect
from common.models import Job, Load
from common.services import jobs
from common.text import show_pounds
from ratchets.models import Ratchet, RatchetVersion
from settlement.models import DailyQuantity
from settlement.models.aqs import AqResult
from settlement.models.reads import MeterRead
from settlement.services.aq import corrections
from tests.api.client import Api
from tests.common.undoing.books import undo
from tests.market import MPRN, bill, change, load, meter, register
from tests.screens import confirm, fill_in, inputs, listed, upload, words
from tests.settlement.aq import year
from tests.settlement.reads import site

TODAY = date(2026, 2, 10)


@pytest.fixture
def ratchet(freeze):
    freeze(TODAY)
    register()
    meter("2025-12-20", 150_000)
    bill("2025-11", "2026-01", as_of=TODAY, only="capacity")
    return Ratchet.objects.get()


@pytest.mark.slow
def test_an_import_shows_its_effect_and_the_load_keeps_it_with_its_rows(ratchet, client_as):
    client, goes = client_as(OPERATOR), f"1 ratchet goes: {show_pounds(-ratchet.amount_pence)}."
    first = Load.objects.filter(kind="quantities").get()

    preview = upload(
        client, DailyQuantity, f"mprn,gas_day,kwh\n{MPRN},2025-12-20,9\n{MPRN},2025-12-21,9\n", reason="<b>"
    )
    done, kept = confirm(client, DailyQuantity, preview), Load.objects.latest("pk")

    page = client.get(url_of(kept))
    for seen in (preview, done, page):
        assert goes in words(seen) and "The next Amendment invoices change by −£" in words(seen)
    assert url_of(kept) in done.content.decode() and url_of(ratchet) in page.content.decode()
    assert [text for text, _ in page.context["rows"]] == ["Daily quantities", "Changes to ratchets"]
    assert [len(client.get(url).context["cl"].result_list) for _, url in page.context["rows"]] == [2, 1]
    assert [row.gas_day.day for row in listed(client, DailyQuantity, load=first.pk)] == [20]
    assert f"Withdrawn operator <b> (load {kept.pk}, quantities)" in words(
        client.get(url_of(RatchetVersion.objects.latest("pk")), follow=True)
    )


@pytest.mark.slow
@pytest.mark.parametrize(("step", "typed"), [("correct", {"kwh": "90000"}), ("void", {})])
def test_a_form_that_moves_money_stores_nothing_until_its_effect_is_confirmed(ratchet, client_as, step, typed):
    client, url, loads = client_as(OPERATOR), url_of(DailyQuantity.objects.get(), step), Load.objects.count()

    asked = fill_in(client, url, reason="Misread.", **typed)
    assert "Nothing has been stored yet" in words(asked) and "1 ratchet goes" in words(asked)
    assert (DailyQuantity.objects.get().kwh, Load.objects.count()) == (150_000, loads)

    meter("2026-01-10", 170_000)
    again = client.post(url, inputs(asked), follow=True)
    assert "The effect is no longer the one that you saw." in words(again) and "1 ratchet is re-priced" in words(again)

    assert "1 ratchet goes" in words(client.post(url, inputs(again), follow=True))
    assert Ratchet.objects.get(pk=ratchet.pk).withdrawn
    assert client.get(url_of(Load.objects.latest("pk"))).context["rows"]


def test_replacing_a_read_shows_the_ratchet_that_it_makes(freeze, client_as):
    freeze(site.TODAY)
    site.site()
    site.send(site.read(1, 0), site.read(2, 90_000))
    client, url = client_as(OPERATOR), url_of(MeterRead.objects.get(index=90_000), "replace")

    asked = fill_in(client, url, index="120000", reason="Misread.")
    assert "1 ratchet arises" in words(asked) and not Ratchet.objects.exists()
    client.post(url, inputs(asked))

    assert Ratchet.objects.get().kwh == 120_000


@pytest.mark.slow
def test_a_shipper_sees_only_its_own_part_in_a_dry_run_a_load_and_a_job(ratchet):
    change("2026-02-08", shipper="BBB")
    meter("2026-02-09", 170_000)
    api, rows = Api("AAA"), [{"mprn": MPRN, "gas_day": "2026-02-07", "kwh": 160_000}]

    tried = api.post("quantities/?dry_run=true", rows).json()["effect"]
    job = api.post("quantities/?dry_run=true&background=true", rows).json()
    jobs.work_through(Job.objects.get(pk=job["id"]))
    done = api.post("quantities/", rows).json()["effect"]

    whole = Effect.from_json(Load.objects.latest("pk").effect)
    assert tried == done == api.json(job["url"])["summary"]["effect"]
    assert {one.shipper for one in whole.charges} == {one.shipper for one in whole.ratchets} == {"AAA", "BBB"}
    assert [(one["gas_day"], one["outcome"]) for one in done["ratchets"]] == [("2026-02-07", "arises")]
    assert sum(int(one["difference"].replace(".", "")) for one in done["charges"]) == sum(
        one.difference_pence for one in whole.charges if one.shipper == "AAA"
    )


def test_a_revision_through_the_api_shows_the_capacity_that_it_moves(ratchet):
    made = Api("AAA").post("capacity-revisions/", {"mprn": MPRN, "soq": 160_000}).json()

    assert {(one["code"], one["status"]) for one in made["effect"]["charges"]} >= {("ZCA", "not yet billed")}


def test_an_effect_that_an_earlier_release_stored_still_opens():
    stored = {
        "charges": [],
        "ratchets": [{"gas_day": "2025-12-20", "before": ["AAA", 3, 1, 2, 9], "after": None}],
        "warnings": [],
    }

    (one,) = Effect.from_json(stored).ratchets

    assert (one.outcome, one.difference_pence) == (GOES, -9)


def test_accepting_an_aq_correction_shows_the_capacity_that_it_moves(freeze, client_as):
    freeze("2025-11-20")
    year.house()
    bill("2025-10", as_of=date(2025, 11, 20), only="capacity")
    asked = {"aq": 91_250, "ground": "change-of-plant", "evidence": "A pool.", "as_of": date(2025, 11, 20)}
    client, url = client_as(OPERATOR), url_of(corrections.request(MPRN, **asked), "accept")

    shown = fill_in(client, url)
    assert "Runs that are not yet issued change by +£" in words(shown) and year.new_aqs() == []

    client.post(url, inputs(shown))
    assert (year.new_aqs(), AqResult.objects.count()) == ([("2025-12-01", 91_250)], 1)


def test_a_measurement_error_is_not_said_to_amend_nothing(ratchet):
    error = {"reference": "E1", "ldz": "EA", "effective_from": "2025-12-01", "effective_to": "2025-12-01"}
    loaded = load("measurement-errors", [{**error, "kwh": 10_000, "shipper": "AAA"}])

    for effect in (loaded.effect, undo(loaded).result.effect):
        (said,) = effect_lines(effect)
        assert said.startswith("An LDZ's measurement error is not priced here.")


def test_the_undo_of_a_long_file_is_not_made_twice_either(ratchet, monkeypatch):
    monkeypatch.setattr("common.services.effects.MOST_ROWS_UNDONE", 0)

    effect = undo(Load.objects.get(kind="quantities"), as_of=TODAY).result.effect

    assert (effect.ratchets_that(GOES)[0], effect.charges, len(effect.unpriced_runs)) == (1, [], 2)
