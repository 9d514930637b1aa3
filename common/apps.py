from django.apps import AppConfig
from django.utils.module_loading import autodiscover_modules


class CommonConfig(AppConfig):
    name = "common"

    def ready(self) -> None:
        # These rooms register an app's kinds of file, its kinds of job and its answers to changes of fact.
        autodiscover_modules("resources", "tasks", "receivers")
