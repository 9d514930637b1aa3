import pytest
from django.core.management import CommandError

from common.errors import Refusal
from common.periods import DAY
from register.services.access.visibility import ShipperScope
from settlement.models.nominations import NominationRun
from settlement.services.allocation import nominating
from tests.market import MPRN, change, command, load, meter, report
from tests.settlement.ldz import FIRST, HOUSE, add_profiles, add_sites

EVE = FIRST - DAY


@pytest.fixture(autouse=True)
def forecast(db):
    add_sites()
    add_profiles()
    figures = {"forecast_throughput": 11_100, "shrinkage": 100, "forecast_cwv": 2, "sncwv": 5, "cwv": 9}
    load("ldz-days", [{"ldz": "EA", "gas_day": FIRST, **figures}])


def nominate(kwh, mprn=MPRN):
    return load("nominations", [{"mprn": mprn, "gas_day": FIRST, "kwh": kwh}])


def submit(kwh):
    nominating.submit(ShipperScope("AAA", EVE), FIRST, [{"mprn": MPRN, "kwh": kwh}])


def run(*options, as_of=EVE):
    return command("nominate", FIRST, *options, "--as-of", as_of)


def figures(shipper="AAA"):
    names = ("stage", "dm_kwh", "scheduled_kwh", "ndm_kwh", "uig_kwh")
    return [" ".join(row[name] for name in names) for row in report("nominations", "--shipper", shipper)]


def test_the_forecast_is_shared_as_the_day_will_be():
    nominate(7_338)
    assert run()[0] == "Interim nominations for EA on 1 Dec 2025: DM 7,338, NDM 2,662 and UIG 1,000 kWh.\n"
    assert (figures(), figures("BBB")) == (["interim 7338 7338 242 758"], ["interim 0 0 2420 242"])


def test_a_missing_nomination_is_the_week_before_and_zero_for_scheduling():
    run()
    assert figures()[0].startswith("interim 54795 0 ")  # AQ ÷ 365, since there is no D−7.
    meter(FIRST - DAY * 7, 7_338)
    run()
    assert figures() == ["interim 7338 0 242 758"]
    nominate(0)
    run()
    assert figures()[0].startswith("interim 0 0 ")


def test_nothing_is_expected_outside_a_seasonal_contract():
    change("2025-10-01", seasonal_from="2025-10-01", seasonal_to=EVE)
    run()
    assert figures()[0].startswith("interim 0 0 ")


def test_the_final_run_stands_and_closes_nominations():
    submit(0)
    run()
    submit(7_338)
    run("--final")
    with pytest.raises(Refusal, match="have closed"):
        submit(1)
    nominate(1)
    assert run("--final")[0] == run()[0] == "Final nominations for EA on 1 Dec 2025: already made.\n"
    assert figures() == ["interim 0 0 242 758", "final 7338 7338 242 758"]


def test_the_daily_task_makes_the_interim_run_and_then_the_final():
    nominating.run_daily(EVE)
    nominating.run_daily(FIRST)
    runs = NominationRun.objects.order_by("pk").values_list("stage", "gas_day", "worked_on")
    assert list(runs) == [("interim", FIRST, EVE), ("final", FIRST, FIRST)]


def test_a_run_says_what_it_lacks():
    load("ldz-days", [{"ldz": "EA", "gas_day": FIRST + DAY, "forecast_throughput": 5}])
    _, err = command("nominate", "--as-of", FIRST)
    assert "EA was not run. Missing: forecast CWV, SNCWV, 01BNI profile, 03B profile." in err
    with pytest.raises(CommandError, match="No LDZ has a forecast for 30 Nov 2025"):
        command("nominate", EVE)
    with pytest.raises(CommandError, match="can be made from 30 Nov 2025"):
        run("--final", as_of=EVE - DAY)


def test_a_nomination_for_an_ndm_site_is_kept_with_a_warning():
    assert "Stored but not used: 1 nomination" in nominate(5, HOUSE).warnings[0]
    assert nominate(5).warnings == []
