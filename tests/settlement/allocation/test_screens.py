import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from billing.models import Line
from common.backoffice import AUDITOR, FINANCE, OPERATOR, TRANSPORTER, url_of
from common.models import Job
from common.periods import DAY, Period
from common.services import jobs
from settlement.models.allocations import SettledDay, UnsettledDay
from settlement.models.ldz_days import LdzDay
from settlement.models.nominations import Nomination, NominationRun
from settlement.models.profiles import Profile, UigWeight
from tests import market
from tests.screens import list_url, submit, words
from tests.settlement.allocation.test_demand import GAS_YEAR
from tests.settlement.ldz import DECEMBER, FIRST, HOUSE, add_days, add_profiles, add_quantities, build, settle, shares
from tests.shared_markets import shared_market

SECOND = FIRST + DAY
EA = "/admin/ldz-balance/EA/"


@shared_market
def two_days():
    """The 1st is settled, and the 2nd lacks its throughput."""
    build()
    add_days([SECOND], throughput=None)
    add_profiles([SECOND])
    add_quantities([SECOND])
    settle(Period.inclusive(FIRST, SECOND))


@pytest.fixture
def operator(two_days, client_as, freeze):
    freeze("2025-12-04")
    return client_as(OPERATOR)


def test_an_ldz_page_draws_each_day_and_opens_on_its_arithmetic(operator):
    assert "EA 1 Dec 2025 1 day 11,100 7,338 2,662 100 1,000 9.0%" in words(operator.get("/admin/ldz-balance/"))
    page = operator.get(EA, {"month": "2025-12"}).content.decode()
    links = dict(re.findall(r'<a href="([^"]+)" aria-label="([^"]+)"', page))
    day = url_of(SettledDay.objects.get())
    assert links[day] == "1 Dec 2025: 11,100 kWh (DM 7,338, NDM 2,662, Shrinkage 100, UIG 1,000)"
    assert links[url_of(UnsettledDay.objects.get())] == "2 Dec 2025 is not settled. Missing: throughput"
    shown = words(operator.get(day))
    assert "WCF = CWV 2 − SNCWV 5 = -3" in shown
    assert "AAA 7,338 242 7,580 75.800% 758.000 758 8,338" in shown
    assert "4 01BNI 1 36,500 2.420000 242" in shown


def test_an_ldz_page_copes_with_no_days_and_with_nonsense(operator):
    assert "No day of this period has been settled in SC" in words(operator.get("/admin/ldz-balance/SC/"))
    assert "No day of this period" in words(operator.get(EA, {"year": 2020}))
    assert [operator.get(url).status_code for url in (f"{EA}?month=x", f"{EA}?year=1", EA.replace("EA", "ZZ"))] == [
        404
    ] * 3


def test_an_unsettled_day_is_mended_from_the_home_page(operator):
    assert "EA, 2 Dec 2025 Missing: throughput Due 7 Dec 2025" in words(operator.get(reverse("admin:index")))
    listed = UnsettledDay.objects.get()
    correct = url_of(LdzDay.objects.get(gas_day=SECOND), "correct")
    assert correct in operator.get(url_of(listed)).content.decode()
    submit(operator, correct, throughput="9100", reason="It came late")
    submit(operator, url_of(listed, "retry"))
    jobs.work_through(Job.objects.latest("pk"))
    assert shares(SECOND)["BBB"] == (0, 2_420, -242)
    assert "Gas days not settled" not in words(operator.get(reverse("admin:index")))


def test_days_are_settled_or_given_up_from_the_list(operator):
    assert "no longer listed for 2 Dec 2025" in words(submit(operator, url_of(UnsettledDay.objects.get(), "dismiss")))
    form = list_url(UnsettledDay, "settle")
    assert "before it starts" in words(submit(operator, form, first=SECOND, last=FIRST))
    submit(operator, form, first=FIRST, last=SECOND)
    assert jobs.work_through(Job.objects.latest("pk")).result == {"closed": 1, "provisional": 0, "unsettled": 1}


def test_a_weight_and_a_nomination_are_entered_and_reach_the_day_ahead_run(operator):
    weight = {"effective_from": FIRST, "class": "2", "euc_band": 7, "weight": 0, "reason": "Agreed"}
    submit(operator, list_url(UigWeight, "add"), **weight)
    submit(operator, list_url(Nomination, "add"), mprn=market.MPRN, gas_day=SECOND, kwh=7_338, reason="By phone")
    add_days([SECOND], throughput=None, forecast_throughput=11_100, forecast_cwv=2)
    assert "Run for 1 LDZ." in words(submit(operator, list_url(NominationRun, "run"), gas_day=SECOND, stage="final"))
    assert "AAA 7,338 7,338 242 242 9.091% 90.909 91 7,671" in words(operator.get(url_of(NominationRun.objects.get())))


def test_profiles_are_derived_from_an_uploaded_model(operator):
    def upload(days):
        text = "ldz,euc,gas_day,snd,wsens\n" + "".join(f"SC,03B,{day},50,-5\n" for day in days)
        return words(submit(operator, list_url(Profile, "derive"), file=SimpleUploadedFile("m.csv", text.encode())))

    assert "An ALP needs its whole gas year" in upload(DECEMBER)
    assert "365 added" in upload(GAS_YEAR)


def test_a_commodity_line_shows_each_of_its_days(operator):
    build(DECEMBER)
    market.command("bill", "2025-12", "--as-of", market.LATER)
    page = operator.get(url_of(Line.objects.get(code="ZCO", site=HOUSE)))
    assert "1 Dec 2025 242 2 Dec 2025 242" in words(page)
    assert url_of(SettledDay.objects.get(gas_day=SECOND)) in page.content.decode()


@pytest.mark.parametrize(("role", "reads"), [(AUDITOR, 200), (FINANCE, 200), (TRANSPORTER, 403)])
def test_only_an_operator_settles(operator, client_as, role, reads):
    client = client_as(role)
    assert {client.get(url).status_code for url in (EA, list_url(SettledDay), list_url(UnsettledDay))} == {reads}
    assert client.post(list_url(SettledDay, "settle"), {"first": FIRST, "last": FIRST}).status_code == 403


def test_an_ldz_leads_to_its_balance_and_a_heading_spells_its_unit(client_as):
    build()
    operator = client_as(OPERATOR)
    assert 'href="/admin/ldz-balance/EA/"' in operator.get("/admin/register/ldz/").text
    assert 'href="/admin/ldz-balance/EA/"' in operator.get("/admin/register/ldz/EA/change/", follow=True).text
    listed = operator.get("/admin/settlement/dailyquantity/").text
    assert "Energy (kWh)" in listed and "KWh" not in listed
