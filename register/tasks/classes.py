from datetime import date

from common.services.schedule import daily
from register.services.class_watch import tell_crossers


@daily("Sites above the Class 1 threshold", order=45)
def watch_classes(day: date) -> None:
    tell_crossers(day)
