import pytest
from django.db import connection
from hypothesis import HealthCheck, settings

from billing import guards
from pawl.install import install_published

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    """Every test starts from what `pawl init` leaves."""
    with django_db_blocker.unblock():
        install_published()


@pytest.fixture
def committed(transactional_db):
    """For tests with threads or a live server, which must really commit. The database is emptied afterwards."""
    install_published()
    yield
    guards.remove(connection)  # Django's flush puts them back, as a migration would.
