"""The register's daily steps. `pawl.daily` has their order."""

from datetime import date

from register.services.sites import class_1_threshold, shipper_changes


def register_shipper_changes(day: date) -> None:
    shipper_changes.register_due(day)


def notify_of_class_1_threshold(day: date) -> None:
    class_1_threshold.notify_shippers(day)
