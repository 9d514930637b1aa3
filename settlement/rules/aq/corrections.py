"""What a request to correct an AQ must meet (UNC 0432, AQ BRD 8.6)."""

from common.errors import Refusal
from settlement.rules.aq.aq import Terms

MOST_AQ = 10**12
WRONG_DATA = "wrong-data"
GROUNDS = {
    "change-of-use": "A change in how the site is used",
    "change-of-plant": "Plant added or taken out",
    "new-business": "A new business at the site",
    "theft": "Confirmed theft of gas",
    WRONG_DATA: "A wrong read, or wrong meter details",
}
"""The Code names only a significant change in usage. The list is [unconfirmed]."""


def check_request(aq: int, current_aq: int, ground: str, evidence: str, terms: Terms) -> None:
    if ground not in GROUNDS:
        raise Refusal(f"The ground is one of: {', '.join(GROUNDS)}.", code="invalid", field="ground")
    if ground == WRONG_DATA:
        raise Refusal(
            "Replace the read, send a later one, or correct the meter's details. The next monthly AQ will use them.",
            code="not_exceptional",
            field="ground",
        )
    if not evidence.strip():
        raise Refusal("Say what has changed, and how the new AQ was estimated.", code="required", field="evidence")
    if not 1 <= aq <= MOST_AQ:
        raise Refusal(f"An AQ is from 1 to {MOST_AQ:,} kWh.", code="invalid", field="aq")
    if aq == current_aq or abs(aq - current_aq) * 100 < current_aq * terms.correction_percent:
        raise Refusal(
            f"A correction must change the AQ of {current_aq:,} kWh by {terms.correction_percent}% or more. "
            "The monthly AQ follows smaller changes by itself.",
            code="not_significant",
            field="aq",
        )
