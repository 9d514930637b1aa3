"""Held changes follow the undo of the load that brought them, and of the one that accepted them."""

import pytest

from common.models import Load
from register.models import Notice
from tests import market
from tests.common.undoing.books import undo
from tests.settlement.held.sender import accept, quantity, ratchets, send, states, stored

ERROR_VALUE = 16_777_215


@pytest.fixture
def batch(db, freeze):
    market.register()
    freeze("2025-12-22")
    assert send(quantity("2025-12-19", 5), quantity("2025-12-20", ERROR_VALUE)) == ["added", "held"]
    return Load.objects.last()


def test_undecided_changes_are_withdrawn_and_undoing_that_does_not_let_them_in(batch):
    done = undo(batch, reason="For staff only")
    assert (states(), done.notes) == (["withdrawn"], ["Withdrawn from the queue: 1 held change."])
    notice = Notice.objects.get(kind="held-changes-withdrawn", shipper="AAA")
    assert "For staff only" not in notice.body
    undo(done)
    assert (states(), stored("2025-12-19"), stored("2025-12-20")) == (["withdrawn"], 5, None)


def test_an_accepted_change_is_a_load_of_its_own(batch):
    accepted = accept()
    assert undo(batch).notes == ["Left standing, as accepted in other loads: 1 held change."]
    assert ratchets() == {"2025-12-20": ERROR_VALUE}
    done = undo(accepted)
    assert (states(), ratchets()) == (["withdrawn"], {})
    undo(done)
    assert (states(), ratchets()) == (["accepted"], {"2025-12-20": ERROR_VALUE})
    told = Notice.objects.filter(kind__startswith="held-changes-").order_by("pk").values_list("kind", flat=True)
    assert [kind.removeprefix("held-changes-") for kind in told] == ["accepted", "withdrawn", "accepted"]
