"""What follows when a load of tariffs or VAT rates is undone."""

from common.services.undoing.reversals import NOT_UNDONE, PUBLISHED, Undo, reversible
from common.services.undoing.rows import Reversed
from register.signals import announce_prices
from tariffs.resources import TARIFFS_WITHOUT_PREVIEW, VAT_RATES


def _follow_tariffs(rows: Reversed, undo: Undo) -> None:
    announce_prices(rows.earliest("network_id", "effective_from"))


reversible(TARIFFS_WITHOUT_PREVIEW, _follow_tariffs)
reversible(VAT_RATES)

NOT_UNDONE["The published "] = PUBLISHED
