"""`pawl undo`, and the button on a load's page."""

import re

import pytest
from django.core.management.base import CommandError

from billing.models import Payment
from common.backoffice import url_of
from common.models import Load
from common.roles import AUDITOR, FINANCE, OPERATOR
from ratchets.models import Ratchet
from settlement.models import DailyQuantity
from tests import market
from tests.market import MPRN, command, meter
from tests.shared_markets import shared_market

WHY = {"reason": "Wrong file"}


@shared_market
def site():
    market.register()


@pytest.fixture
def wrong(site):
    return meter("2025-12-20", 150_000).load


def answers(monkeypatch, *given):
    left = iter(given)

    def answer(_):
        if (text := next(left, None)) is None:
            raise EOFError
        return text

    monkeypatch.setattr("builtins.input", answer)


def test_load_gives_a_number_which_undo_lists_previews_and_takes(site, tmp_path, monkeypatch):
    (path := tmp_path / "days.csv").write_text(f"mprn,gas_day,kwh\n{MPRN},2025-12-20,150000\n")
    (number,) = re.findall(r"[Ll]oad (\d+)", "".join(command("load", "quantities", path)))
    assert re.search(rf"{number} .* quantities +days.csv +1 +0 +0$", command("undo", "--kind", "quantities")[0], re.M)
    shown = command("undo", number, "--dry-run")[0]
    assert "Taken out: 1 daily quantity.\n1 ratchet goes: −£" in shown
    assert DailyQuantity.objects.exists()
    answers(monkeypatch, "yes", "Wrong file")
    said = command("undo", number)[0]
    own = Load.objects.get(undoes=number)
    assert said.splitlines() == [*shown.splitlines()[:-1], f"Load {number} is undone, by load {own.pk}."]
    assert (own.reason, DailyQuantity.objects.count()) == ("Wrong file", 0)
    assert "Brought back: 1 daily quantity." in command("undo", own.pk, "--no-input", "--reason", "Right after all")[0]


@pytest.mark.parametrize(
    ("given", "flags", "said"),
    [(["no"], [], "Nothing was changed"), ([], [], "Nobody answered"), ([], ["--no-input"], "with --reason")],
)
def test_the_command_does_nothing_unless_it_is_told_to(wrong, monkeypatch, given, flags, said):
    answers(monkeypatch, *given)
    with pytest.raises(CommandError, match=said):
        command("undo", wrong.pk, *flags)
    with pytest.raises(CommandError, match="There is no load 999999"):
        command("undo", 999_999)
    assert DailyQuantity.objects.exists()


def agreed(preview):
    return {**WHY, "shown": preview.context["form"]["shown"].value()}


def test_the_button_previews_and_then_undoes_and_the_two_loads_link_to_each_other(wrong, client_as):
    client, button = client_as(OPERATOR), url_of(wrong, "undo")
    assert button in client.get(url_of(wrong)).text
    preview = client.post(button, WHY)
    assert "1 ratchet goes" in preview.text
    assert Ratchet.objects.not_withdrawn().exists()
    page = client.post(button, agreed(preview), follow=True).text
    own = Load.objects.get(undoes=wrong)
    assert (own.user, own.reason, Ratchet.objects.not_withdrawn().count()) == (client.user, "Wrong file", 0)
    assert f"Load {wrong.pk} is undone. Taken out: 1 daily quantity." in page
    assert "1 ratchet goes" in page
    assert url_of(wrong) in page
    undone = client.get(url_of(wrong)).text
    assert url_of(own) in undone
    assert button not in undone
    assert "It has been undone already" in client.post(button, agreed(preview)).text


def test_the_button_shows_the_effect_again_if_it_has_changed_and_links_to_what_is_in_the_way(wrong, client_as):
    client, button = client_as(OPERATOR), url_of(wrong, "undo")
    preview = client.post(button, WHY)
    meter("2025-12-10", 120_000)
    again = client.post(button, agreed(preview))
    assert "no longer the one that was shown" in again.text
    assert agreed(again) != agreed(preview)
    later = meter("2025-12-20", 160_000).load
    refused = client.post(button, agreed(again)).text
    assert url_of(later) in refused
    assert url_of(DailyQuantity.objects.get(kwh=160_000)) in refused
    assert not Load.objects.exclude(undoes=None).exists()


def test_only_the_role_that_loads_a_kind_undoes_it(wrong, client_as):
    market.bill("2025-04")
    entry = {"reference": "IN", "invoice": "PAWL-000001", "paid_on": "2026-12-02", "amount": "10"}
    paid = market.load("payments", [entry]).load
    for role, load, status in (
        (OPERATOR, paid, 403),
        (AUDITOR, paid, 403),
        (AUDITOR, wrong, 403),
        (FINANCE, wrong, 404),
    ):
        client = client_as(role)
        assert url_of(load, "undo") not in client.get(url_of(load)).text
        assert client.post(url_of(load, "undo"), WHY).status_code == status
    finance = client_as(FINANCE)
    assert url_of(paid, "undo") in finance.get(url_of(paid)).text
    finance.post(url_of(paid, "undo"), agreed(finance.post(url_of(paid, "undo"), WHY)))
    assert not Payment.objects.exists()


def test_a_correction_by_form_is_undone(wrong, client_as):
    client = client_as(OPERATOR)
    form, values = url_of(DailyQuantity.objects.get(), "correct"), {"kwh": 5, "estimated": "no", **WHY}
    client.post(form, {**values, "agreed_effect": client.post(form, values).context["effect_to_agree"].digest})
    assert DailyQuantity.objects.get().kwh == 5
    command("undo", Load.objects.last().pk, "--no-input", "--reason", "A slip")
    assert DailyQuantity.objects.get().kwh == 150_000
