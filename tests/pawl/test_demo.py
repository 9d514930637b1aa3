"""Every story of the demo, among a few ordinary sites."""

import re

import pytest
from django.test import Client

from pawl.demo import market
from tests.market import command, report

# The stories need a Class 1 site, a hospital and a school.
FEW = ((1, 1, market.HEAVY, 7.8, 8.4), (2, 2, market.LARGE[:1], 6.1, 7.6), (4, 2, market.MIDDLING[:1], 4.7, 5.9))


@pytest.mark.slow
def test_the_demo_bills_its_winter_and_its_log_ins_and_token_work(db, monkeypatch, settings, tmp_path):
    monkeypatch.setattr(market, "POPULATION", FEW)
    settings.PAWL_HOME = tmp_path

    printed, _ = command("demo", "--no-serve")

    invoices = report("invoices")
    assert f"{len(invoices)} invoices issued" in printed
    assert {invoice["invoice_type"] for invoice in invoices} == {"capacity", "commodity", "amendment"}
    assert "problem" not in command("verify")[0]
    log_ins = re.findall(r"^  ([a-z]+) +(\S{12})$", printed, re.MULTILINE)
    assert len(log_ins) == 6
    for name, password in log_ins:
        home = Client().post("/admin/login/?next=/admin/", {"username": name, "password": password}, follow=True)
        assert (home.status_code, home.redirect_chain) == (200, [("/admin/", 302)]), name
    token = re.search(r"pawl_\w+", printed)[0]
    assert Client().get("/api/v1/me/", headers={"Authorization": f"Bearer {token}"}).status_code == 200
