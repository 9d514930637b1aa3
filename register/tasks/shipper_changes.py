from datetime import date

from common.services.schedule import daily
from register.services.shipper_changes import register_due


@daily("Register changes of shipper", order=8)
def register_shipper_changes(day: date) -> None:
    register_due(day)
