import pytest
from django.db import transaction

from tests.api import walk


@pytest.fixture(scope="module")
def built(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic():
        walk.build()
        yield
        transaction.set_rollback(True)


@pytest.fixture
def world(built, db):
    """The market of `tests.api.walk`. It is built once for a module, so every test in that module must expect it."""
