"""Making a database ready for use, or bringing it up to date."""

from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from common import roles
from common.errors import Refusal
from common.installers import INSTALLERS
from common.models import Installation, Load
from common.services.loading import changing_facts
from pawl import rule_changes, schema
from pawl.encoding import check_encoding
from ratchets.resources import rule_sets
from register.models import Shipper
from register.resources import class_terms, service_terms
from register.services import install as register
from register.services.sites import search
from reporting.services.reports import performance
from settlement.resources import read_standards, tolerances
from settlement.services.quantities import quantities
from tariffs import resources as tariffs

REFERENCE_DATA = (
    roles.install,
    register.install,
    rule_sets.install,  # Before the tariffs, whose load prices the ratchets again.
    tariffs.install,
    class_terms.install,
    search.index_all_words,
    service_terms.install,
    quantities.note_all_months,
    read_standards.install,
    tolerances.install,
    performance.install_pseudonym_key,
)
"""Pawl's own installers, in order. `PawlConfig.ready` registers them."""


def install() -> None:
    check_encoding()
    schema.create_if_empty()
    call_command("migrate", interactive=False, verbosity=0)
    install_published()


def install_published() -> None:
    """Safe to repeat: it adds what is missing, and leaves alone what an operator has changed."""
    with changing_facts():
        for installer in INSTALLERS:
            installer()
        Installation.objects.get_or_create(pk=1)
        rule_changes.catch_up()


def holds_data() -> bool:
    """Whether there is more than `pawl init` leaves."""
    return Shipper.objects.exists() or User.objects.exists() or Load.objects.exclude(sha256="").exists()


def check_installed() -> None:
    check_encoding()
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()) or not Installation.objects.exists():
        place = connection.settings_dict["NAME"]
        raise Refusal(
            f"The database {place} is new, or older than this release. Run `pawl init`.", code="not_initialised"
        )
