from django.apps import AppConfig


class RatchetsConfig(AppConfig):
    name = "ratchets"

    def ready(self) -> None:
        from ratchets import receivers, resources, tasks
