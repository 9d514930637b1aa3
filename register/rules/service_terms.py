"""The time limits of the register's services. UNC 0432 gives only the twelve months; the rest are [reading]s."""

from typing import NamedTuple


class ServiceTerms(NamedTuple):
    shipper_change_notice_days: int = 5
    shipper_change_horizon_days: int = 90
    objection_days: int = 2
    history_months: int = 12
    history_access_days: int = 30


MEANINGS = {
    "shipper_change_notice_days": "The least notice that a shipper gives to take a site",
    "shipper_change_horizon_days": "How far ahead a change of shipper may be dated",
    "objection_days": "Days after the request on which the outgoing shipper may still object",
    "history_months": "Months of consumption that a grant opens",
    "history_access_days": "Days for which a grant lasts, counting its first",
}
