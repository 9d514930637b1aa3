"""Every URL and step of the back office, tried on the demo as each role, as a log-in with no role, and as nobody."""

import json
import subprocess
import sys
from fnmatch import fnmatch

import pytest

from tests.installation import ROOT

FRAME = "index search jsi18n app_list"
SHARED = f"""{FRAME} calculator reports report month_end referrals ldz_balance* register_notice_* register_shipper_*
    comparison comparison_site invoice_check
    report_page reporting_storedreport_* ratchet_performance ratchets_by_* revenue
    adviser site_advice brief_advice early_warning missing_actuals
    register_network_* register_supplypoint_* register_shipperchange_*
    tariffs_* ratchets_ratchet_* ratchets_capacityrevision_*
    ratchets_quotation_* billing_invoice_* billing_line_* billing_query_* billing_concession_* settlement_settledday_*
    reconciliation billing_reconciliation_* settlement_systemprice_* settlement_measurementerror_*
    settlement_nominationrun_* settlement_unsettledday_* settlement_meterread_*
    settlement_aqresult_* -*_voided -billing_query_facts"""
PAYMENTS = "aged_debt statement billing_payment_*"
NOT_OPERATORS = f"{PAYMENTS} auth_* billing_verification_*"
APPROVALS = "billing_run_issue billing_concession_approve billing_concession_reject billing_query_determine"


def but_not(patterns):
    return " ".join(f"-{pattern}" for pattern in patterns.split())


# For each user, the pages that it may read and the steps that it may take. The last pattern that matches decides.
ALLOWED = {
    "operator": (f"* {but_not(NOT_OPERATORS)}", f"* {but_not(NOT_OPERATORS)} {but_not(APPROVALS)}"),
    "approver": (
        f"{SHARED} schedule common_job_* billing_run_* billing_hold_* settlement_heldchange_*",
        f"{APPROVALS} billing_query_reply billing_query_note billing_query_assign common_job_retry *_send_again",
    ),
    "finance": (
        f"{SHARED} {PAYMENTS} common_load_*",
        "billing_payment_* common_load_undo register_shipper_correct register_network_correct",
    ),
    "transporter": (
        f"{FRAME} referrals ratchets_capacityrevision_* ratchets_quotation_* -*_voided "
        "settlement_aqcorrection_* settlement_mustread_* check_reads priority site_priority ratchets_by_* "
        "low_bookings",
        "*revision_assess *revision_quote *revision_record_terms *revision_complete "
        "*mustread_record_read *mustread_failed_visit *aqcorrection_accept *aqcorrection_reject",
    ),
    "auditor": ("* -billing_query_facts -site_priority", "billing_verification_start"),
    "no-role": (FRAME, ""),
}


def matches(route, patterns):
    verdicts = [pattern[0] != "-" for pattern in patterns.split() if fnmatch(route, pattern.lstrip("-"))]
    return bool(verdicts) and verdicts[-1]


@pytest.fixture(scope="module")
def walk(demo):
    command = [sys.executable, "-m", "tests.pawl.admin_walk"]
    done = subprocess.run(command, cwd=ROOT, env=demo.installation.env, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


def opened_by(walk, user):
    """A route is open unless it is forbidden, by whichever methods it takes."""
    return {one["route"] for one in walk if one["user"] == user and one["status"] not in (403, 405)}


def test_nobody_gets_past_the_log_in(walk):
    tried = [one for one in walk if one["user"] == "nobody"]
    assert len(tried) > 600
    assert {one["status"] for one in tried} == {"log-in"}


@pytest.mark.parametrize("user", ALLOWED)
def test_each_role_opens_what_it_should_and_nothing_else(walk, user):
    in_use = set().union(*(opened_by(walk, name) for name in ALLOWED))
    is_step = {one["route"]: one["is_step"] for one in walk}
    assert opened_by(walk, user) == {route for route in in_use if matches(route, ALLOWED[user][is_step[route]])}


@pytest.mark.parametrize("user", ALLOWED)
def test_no_role_is_shown_a_link_that_it_cannot_follow(walk, user):
    usable = {*opened_by(walk, user), "password_change"}
    shown = {(one["route"], link) for one in walk if one["user"] == user for link in one["links"]}
    assert {(page, link) for page, link in shown if link not in usable} == set()


def test_only_a_posted_step_writes_and_nothing_crashes(walk):
    writes = [one for one in walk if one["wrote"]]
    assert len(writes) > 10
    assert [one for one in writes if one["method"] == "get" or not one["is_step"]] == []
    assert [one for one in walk if one["status"] == 500] == []
