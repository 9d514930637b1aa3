"""Loading facts: every fault listed and nothing stored, or all stored with its history."""

import pytest
from django.apps import apps

from common.errors import FileRefused, Refusal
from common.models import Load
from common.roles import OPERATOR
from common.services.loading import KINDS, load_file, void
from pawl.install import install_published
from ratchets.models import Ratchet, RuleSet
from register.models import Registration, Shipper, SupplyPointChange
from settlement.models import DailyQuantity
from tariffs.models import Tariff
from tests.market import MPRN, WINTER, change, load, load_winter, meter, register, revise, use_regime
from tests.shared_markets import shared_market

POINTS = "mprn,effective_from,shipper,exit_zone,class,aq,soq,shq\n"
REVISIONS = "reference,mprn,requested_on,soq,shq,outcome,decided_on,quoted_on,accepted_on,completed_on,withdrawn_on\n"


def everything():
    return {model: list(model._default_manager.order_by("pk").values()) for model in apps.get_models()}


def faults(kind, content):
    before = everything()
    with pytest.raises(FileRefused) as refused:
        load(kind, content)
    assert everything() == before
    return [(fault.row, fault.column, fault.value) for fault in refused.value.faults]


@shared_market
def registered():
    register()


def test_every_fault_is_listed_at_once_whichever_check_finds_it(registered):
    rows = [
        "7100000109,2025-04-01,AAA,EA1,2,20000000,100000,15000",
        "7100000210,31/02/2025,AAA,EA1,2,lots,100000,15000",
        "7100000300,2025-04-01,ZZZ,XX9,2,20000000,100000,15000",
        "7100000401,2025-04-01,AAA,EA1,2,20000000,100000,",
        "7100000502,2025-04-01,AAA,EA1,2,20000000,100000,25001",
        "7100000603,2025-04-01,,EA1,4,12000,,",
    ]
    assert sorted(faults("supply-points", POINTS + "\n".join(rows))) == [
        (3, "aq", "lots"),
        (3, "effective_from", "31/02/2025"),
        (4, "exit_zone", "XX9"),
        (4, "shipper", "ZZZ"),
        (5, "shq", ""),
        (6, "soq", "100000"),
        (7, "shipper", ""),
    ]


@pytest.mark.parametrize(("soq", "lawful"), [(59_999, False), (60_000, True), (360_000, True), (360_001, False)])
def test_a_booking_is_4_to_24_times_the_shq(registered, soq, lawful):
    content = f"{POINTS}{MPRN},2025-10-01,,,,,{soq},"
    assert (
        load("supply-points", content).load.added == 1
        if lawful
        else faults("supply-points", content) == [(2, "soq", str(soq))]
    )


@pytest.mark.parametrize(
    ("kind", "content", "found"),
    [
        (
            "quantities",
            f"mprn,gas_day,kwh\n7100000109,2025-12-01,5\n{MPRN},2025-12-01,-5",
            [(2, "mprn", "7100000109"), (3, "kwh", "-5")],
        ),
        (
            "rule-sets",
            "effective_from,regime\n2025-10-02,0619\n2025-11-01,0620",
            [(2, "effective_from", "2025-10-02"), (3, "regime", "0620")],
        ),
        ("rule-sets", "effective_from,regime,incentive\n2025-10-01,0619B,25", [(2, "incentive", "25")]),
        ("shippers", "code,name,email\nA/B,Slash,\nCCC,No mail,none", [(2, "code", "A/B"), (3, "email", "none")]),
        (
            "tariffs",
            "effective_from,effective_to,network,exit_zone,code,pence\n2027-04-01,2028-03-31,EE,NW1,ECN,1",
            [(2, "exit_zone", "NW1")],
        ),
        (
            "tariffs",
            "effective_from,effective_to,network,code,pence\n2027-04-01,2027-03-31,EE,ZCA,1",
            [(2, "effective_to", "2027-03-31")],
        ),
        (
            "load-factors",
            "gas_year,ldz,euc,load_factor\n2025,EA,01B,0.3\n2025,EA,03B,0",
            [(2, "euc", "01B"), (3, "load_factor", "0")],
        ),
        ("capacity-revisions", f"{REVISIONS}R1,{MPRN},2026-02-01,90000,,,,,,,", [(2, "soq", "90000")]),
        ("capacity-revisions", f"{REVISIONS}R1,{MPRN},2025-11-01,59999,,,,,,,", [(2, "soq", "59999")]),
        ("capacity-revisions", f"{REVISIONS}R1,{MPRN},2025-03-01,110000,,,,,,,", [(2, "mprn", MPRN)]),
        (
            "capacity-revisions",
            f"{REVISIONS}R1,{MPRN},2025-11-03,260000,,approved,2025-11-02,,,,",
            [(2, "decided_on", "2025-11-02")],
        ),
    ],
)
def test_faults_of_each_kind(registered, kind, content, found):
    assert faults(kind, content) == found


def test_loading_twice_and_a_dry_run_change_nothing(db):
    load_winter()
    before = everything()
    for kind in ("shippers", "supply-points", "capacity-revisions", "quantities"):
        again = load_file(KINDS[kind], WINTER / f"{kind}.csv").load
        assert (again.added, again.changed) == (0, 0) and again.unchanged
    assert load("quantities", f"mprn,gas_day,kwh\n{MPRN},2025-12-20,190000", dry_run=True).load.changed == 1
    assert everything() == before


def test_a_correction_keeps_the_old_value_with_its_author(registered, staff):
    meter("2025-12-20", 150_000)
    load("quantities", f"mprn,gas_day,kwh\n{MPRN},2025-12-20,105000", user=staff(OPERATOR), reason="Digits swapped")
    past = DailyQuantity.history.order_by("history_id")
    assert [(one.kwh, str(one.history_user), one.history_change_reason) for one in past] == [
        (150_000, "None", "a test"),
        (105_000, "operator", "Digits swapped"),
    ]
    assert Ratchet.objects.get().soq_after == 105_000


def test_a_column_that_a_file_lacks_keeps_what_is_stored(db):
    load("shippers", 'code,name,address\nAAA,Old name,"1 High St\nAnytown"')
    load("shippers", "code,name\nAAA,New name")
    assert Shipper.objects.values_list("name", "address").get() == ("New name", "1 High St\nAnytown")


def test_an_estimate_ratchets_only_when_an_actual_replaces_it(registered):
    meter("2025-12-20", 150_000, estimated="yes")
    assert not Ratchet.objects.exists()
    meter("2025-12-20", 150_000)
    assert Ratchet.objects.not_withdrawn().count() == 1


def test_a_voided_fact_leaves_every_calculation_and_stays_in_the_history(registered):
    meter("2025-12-20", 150_000)
    void(DailyQuantity.objects.get(), reason="Another site's gas")
    assert Ratchet.objects.get().withdrawn
    assert [(one.history_type, one.kwh) for one in DailyQuantity.history.order_by("history_id")] == [
        ("+", 150_000),
        ("-", 150_000),
    ]


def test_a_row_that_later_ones_depend_on_cannot_be_voided(registered):
    change("2025-12-01", shipper="BBB")
    with pytest.raises(Refusal, match="row of 1 Dec 2025 depends on this one"):
        void(SupplyPointChange.objects.earliest("effective_from"), reason="A mistake")
    assert Registration.objects.count() == 2


def test_warnings(db):
    assert register("7100000009").warnings == ["The check digits do not match in 1 MPRN: 7100000009."]
    register()
    meter("2025-11-20", 150_000)
    assert "lowers the SOQ of 7100000008 from 150,000 to 120,000" in change("2025-12-01", soq=120_000).warnings[0]
    (only,) = change("2026-01-01", shipper="BBB", soq=110_000).warnings
    assert "An SOQ of 110,000 kWh is below the 150,000 kWh that the site took" in only
    assert "not registered as daily metered" in meter("2025-03-31", 1).warnings[0]


def test_a_cap_below_the_soq_and_an_shq_that_does_not_fit_it_are_warned_of(db):
    assert "The pmsoq of 20,000 kWh is below the SOQ of 100,000" in register(pmsoq=20_000).warnings[0]
    assert "The SOQ is 100,000 kWh, so check the new SHQ" in change("2025-11-01", shq=1_500).warnings[0]
    assert change("2025-12-01", shq=10_000, pmsoq=100_000).warnings == []


def test_a_stored_revision_that_a_later_ratchet_spoils_can_still_be_loaded_again(registered):
    revise("2026-03-01", 120_000)
    meter("2026-02-20", 150_000)
    assert revise("2026-03-01", 120_000).load.unchanged == 1


def test_blank_parameters_take_the_regimes_defaults(db):
    use_regime("0619B", "2025-10-01")
    use_regime("0665", "2025-11-01", reductions="slice", pmc_rules="no", premium_uplift="12.5%")
    stored = [rule_set.rules() for rule_set in RuleSet.objects.order_by("effective_from")]
    assert [
        (r.regime.name, r.pmc_rules, float(r.incentive), r.reductions, r.shipper_change, float(r.premium_uplift))
        for r in stored
    ] == [
        ("standard", True, 0, "slice", "ignore", 0.1),
        ("0665", True, 0, "stop", "curtail", 0.1),
        ("0619B", True, 0.1, "slice", "ignore", 0.1),
        ("0665", False, 0, "slice", "curtail", 0.125),
    ]


def test_init_again_leaves_a_corrected_or_voided_tariff_as_it_is(db):
    load("tariffs", "effective_from,effective_to,network,code,band,pence\n2025-04-01,2026-03-31,EE,ZCA,small,0.5")
    void(Tariff.objects.filter(code="ECN").first(), reason="Withdrawn by the network")
    before = list(Tariff.objects.values()), Load.objects.count()
    install_published()
    assert (list(Tariff.objects.values()), Load.objects.count()) == before


@pytest.mark.parametrize("kind", ["shippers", "networks", "supply-points", "capacity-revisions", "quantities"])
def test_no_rows_at_all_change_nothing(db, kind):
    assert load(kind, []).counts() == "0 added, 0 corrected, 0 unchanged"
