from django.apps import AppConfig

from common.rooms import import_all


class ReportingConfig(AppConfig):
    name = "reporting"

    def ready(self) -> None:
        import_all("reporting.services.sheets")
