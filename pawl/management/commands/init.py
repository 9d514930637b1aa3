from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.db import connection

from pawl.install import install
from pawl.management.base import PawlCommand
from register.models import ExitZone
from tariffs.models import Tariff


class Command(PawlCommand):
    help = "Creates or migrates the database, with the zones, published tariffs, roles and default rule sets."
    needs_database = False

    def run(self, as_of: date, **options: Any) -> None:
        with self.progress("Preparing the database"):
            install()
        self.stdout.write(
            f"{connection.settings_dict['NAME']} is ready, with "
            f"{ExitZone.objects.count()} exit zones and {Tariff.objects.count():,} tariffs."
        )
        if not User.objects.exists():
            self.stdout.write("Make the first log-in with `pawl createsuperuser`.")
