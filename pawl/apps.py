from django.apps import AppConfig
from django.contrib.admin import apps
from django.core import checks

from pawl import add_ons
from pawl.checks import hosts_can_match


class PawlConfig(AppConfig):
    name = "pawl"

    def ready(self) -> None:
        from common.installers import INSTALLERS
        from common.services import schedule
        from pawl import daily, install

        INSTALLERS.extend(install.REFERENCE_DATA)
        schedule.STEPS.update({step.name: step for step in daily.STEPS})
        checks.register(hosts_can_match, checks.Tags.security, deploy=True)


class BackOfficeConfig(apps.AdminConfig):
    default = False
    default_site = "common.backoffice.site.PawlSite"
    waits_for_urls = False
    """Set by a command that shows no page, since the screens are a third of its start-up. `pawl.urls` brings them."""

    def ready(self) -> None:
        add_ons.import_parts()  # Here, as this is the last of Pawl's apps to be ready.
        if not self.waits_for_urls:
            super().ready()
