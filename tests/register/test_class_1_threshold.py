from datetime import date

from django.urls import reverse

from common.roles import OPERATOR
from register.models import Notice
from register.services.sites.class_1_threshold import notify_shippers, sites_above_threshold
from register.services.sites.class_changes import change_class
from tests import market
from tests.market import MPRN
from tests.screens import words

DAY = date(2025, 11, 1)


def test_a_site_that_crosses_the_threshold_is_flagged_until_it_moves(client_as, freeze):
    freeze(DAY)
    market.register(aq=58_600_000)
    market.change(DAY, aq=58_600_001)
    for day in (date(2025, 10, 31), DAY, date(2025, 11, 2)):
        notify_shippers(day)
    assert Notice.objects.get(kind="class-1-threshold").day == DAY
    operator = client_as(OPERATOR)
    assert "AQ 58,600,001 kWh" in words(operator.get("/admin/"))
    change_class(MPRN, product_class=1, effective_from=date(2025, 11, 6), as_of=DAY)
    assert "Moves on 6 Nov 2025" in words(operator.get(reverse("admin:class_1_threshold")))
    assert not sites_above_threshold(date(2025, 11, 6))


def test_the_threshold_is_a_parameter(db):
    market.register()
    market.load("class-terms", [{"class": 1, "notice_days": 5, "mandatory_above_aq": 19_999_999}])
    assert sites_above_threshold(DAY).get().site_id == MPRN
