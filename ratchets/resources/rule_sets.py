"""The `rule-sets` file, and the rule sets of a new installation."""

from datetime import date
from decimal import Decimal

import polars as pl

from common.errors import Refusal
from common.intake import Column, Layout, Table, cells
from common.resources import FactResource
from common.services.loading import FileKind, LoadResult, load_rows, register
from common.services.storing import drop_faulty, store
from ratchets.models.rule_sets import PARAMETERS, RuleSet
from ratchets.rules.replay.regimes import REGIMES, Rules
from ratchets.services.replay.derived import ever_dm, refresh
from register.models import Network
from register.signals import announce_prices

NETWORK_CODE_BEGAN = date(1996, 3, 1)
DEFAULTS: list[dict[str, object]] = [
    {"effective_from": NETWORK_CODE_BEGAN, "regime": "standard"},
    {"effective_from": date(2019, 10, 1), "regime": "0665"},
]

LAYOUT = Layout(
    "rule-sets",
    (
        Column("effective_from", cells.Day(), help="The 1st of a month."),
        Column("regime", cells.Choice(dict.fromkeys(REGIMES, ()))),
        Column("pmc_rules", cells.YesNo(), required=False, help="The 0684 rules. Yes when blank."),
        Column("incentive", cells.Ratio(), required=False, help="Added to a back-charge, such as 10%."),
        Column("reductions", cells.Choice({"slice": ("option 2",), "stop": ("option 1",)}), required=False),
        Column("shipper_change", cells.Choice({"ignore": (), "curtail": ()}), required=False),
        Column("soft_landing_months", cells.Whole(0, 120), required=False),
        Column("premium_uplift", cells.Ratio(), required=False, help="Such as 10%."),
        Column("breach_multiplier", cells.Number(6, Decimal(0), Decimal(100)), required=False),
    ),
    key=("effective_from",),
)


def _apply(table: Table, intake: LoadResult) -> None:
    mid_month = pl.col("effective_from").dt.day() != 1
    frame = drop_faulty(table.frame, mid_month, "effective_from", "A rule set starts on the 1st of a month.", intake)
    # Defaults are stored as values, so that a rule set means the same whatever a later release's defaults are.
    for name in PARAMETERS:
        defaults = {regime: getattr(Rules.of(regime), name) for regime in REGIMES}
        if frame.schema[name] == pl.String:
            defaults = {regime: str(value) for regime, value in defaults.items()}
        frame = frame.with_columns(pl.col(name).fill_null(pl.col("regime").replace_strict(defaults)))
    if days := store(RuleSet, frame, LAYOUT.key, intake).written["effective_from"].to_list():
        rules_changed(min(days))


def _voided(rule_set: RuleSet) -> None:
    if not RuleSet.objects.filter(effective_from__lt=rule_set.effective_from).exists():
        raise Refusal("The first rule set can be corrected, but not voided.", code="depended_on")
    rules_changed(rule_set.effective_from)


def rules_changed(since: date) -> None:
    refresh(ever_dm())
    announce_prices(dict.fromkeys(Network.objects.values_list("code", flat=True), since))


RULE_SETS = register(FileKind(LAYOUT, RuleSet, _apply, _voided))


class RuleSetResource(FactResource):
    kind = RULE_SETS


def install() -> None:
    if not RuleSet.objects.exists():
        load_rows(RULE_SETS, DEFAULTS, source="The default rule sets")
