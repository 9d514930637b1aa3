import gc
from datetime import UTC, date, datetime
from unittest.mock import patch

import pytest
from django.contrib.auth.models import Group, User
from django.db import connection
from django.test import Client, override_settings
from django.utils import timezone
from hypothesis import HealthCheck, settings

from billing import guards
from common import clock, future
from common.models import Installation
from pawl import schema
from pawl.install import install_published

pytest_plugins = ["tests.demo_fixtures"]

SLOW_FIXTURES = {"browser", "demo"}

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    for item in items:  # Before `-m` chooses among them.
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    yield
    # The longest go first, or one process would be left with them when the others have finished.
    items.sort(key=lambda item: not item.get_closest_marker("slow"))


def pytest_collection_finish():
    """All that has been imported is kept, so the collector need not look through it again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def no_day_is_ahead():
    """Whenever the tests are run, the days that they bill and settle have come. `at` gives a test a clock."""
    with patch.object(future, "real_today", lambda: max(clock.real_today(), date(2030, 1, 1))):
        yield


@pytest.fixture
def at(monkeypatch):
    """`at("2026-03-29T03:59Z")` sets the real clock, which runs on from there."""

    def at(moment):
        ahead = datetime.fromisoformat(moment) - datetime.now(UTC)
        monkeypatch.setattr(timezone, "now", lambda: datetime.now(UTC) + ahead)
        monkeypatch.setattr(future, "real_today", clock.real_today)

    return at


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    """Every test starts from what `pawl init` leaves."""
    with django_db_blocker.unblock():
        with override_settings(MIGRATION_MODULES={}):
            schema.record_every_migration()  # For the commands that tests run on this database.
        install_published()


@pytest.fixture(autouse=True)
def installed_again(request, django_db_blocker):
    """Being set up first, it ends after Django has emptied the database of a test that committed."""
    yield
    if "committed" in request.fixturenames:
        with django_db_blocker.unblock():
            install_published()


@pytest.fixture(autouse=True)
def no_progress_lines(monkeypatch):
    """A command prints them once it has run for a while, so its output would depend on how busy the machine is."""
    monkeypatch.setattr("pawl.management.base.SECONDS_BETWEEN_LINES", float("inf"))


@pytest.fixture
def committed(transactional_db):
    """For tests with threads, which must really commit."""
    yield
    guards.remove(connection)  # Django's flush puts them back, as a migration would.


@pytest.fixture
def staff(db):
    """`staff(OPERATOR)` gives a user with those roles."""

    def staff(*roles, name=None):
        user, _ = User.objects.get_or_create(username=name or "-".join(roles).lower() or "nobody", is_staff=True)
        user.groups.set(Group.objects.filter(name__in=roles))
        return user

    return staff


@pytest.fixture
def client_as(staff):
    """`client_as(OPERATOR)` gives a client that is logged in; its user is `client.user`."""

    def client_as(*roles, name=None):
        client = Client()
        client.user = staff(*roles, name=name)
        client.force_login(client.user)
        return client

    return client_as


@pytest.fixture
def freeze(db):
    """`freeze("2026-01-12")` makes that day today."""
    return lambda day: Installation.objects.update(frozen_on=day)
