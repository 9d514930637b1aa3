import pytest
from django.db import DatabaseError, transaction

from common.db import snapshot
from common.models import Load


def test_a_snapshot_cannot_write_and_the_next_transaction_can(committed):
    with pytest.raises(DatabaseError, match=r"read-?only"), snapshot():
        Load.objects.create(kind="shippers", source="Inside")

    with transaction.atomic():
        Load.objects.create(kind="shippers", source="After")

    assert Load.objects.filter(source__in=("Inside", "After")).get().source == "After"
