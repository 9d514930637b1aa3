"""A revision, its preview and what is sent to make one."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from common.api import fields
from ratchets.models import CapacityRevision, RevisionStep
from ratchets.models.quotations import QuotationStatus
from ratchets.rules.replay.charges import Charge
from ratchets.rules.replay.premium import Premium, day_runs
from ratchets.rules.revisions.workflow import SHIPPER_STEPS, State
from ratchets.services.revisions.shippers_revisions import PASSED_ON
from ratchets.services.revisions.steps import LONGEST_TEXT
from register.api.workings import Working
from register.resources.supply_points import MAX_DAILY_KWH
from tariffs.api.views import Rate

STATES = [*(state.value for state in State), PASSED_ON]


class Terms(fields.Input):
    mprn = fields.Mprn()
    soq = serializers.IntegerField(min_value=1, max_value=MAX_DAILY_KWH)
    shq = serializers.IntegerField(
        min_value=1, max_value=MAX_DAILY_KWH, required=False, help_text="By default, as now."
    )
    effective_from = fields.Day(required=False, help_text="By default, tomorrow.")


class NewRevisionSerializer(Terms):
    note = serializers.CharField(max_length=LONGEST_TEXT, required=False, allow_blank=True)


class RevisionMoveSerializer(fields.Input):
    note = serializers.CharField(max_length=LONGEST_TEXT, required=False, allow_blank=True)
    version = serializers.IntegerField(required=False, help_text="As you last read it. A later one is a 409.")


class PricedSerializer(serializers.Serializer):
    code = serializers.CharField()
    amount = fields.Money(source="amount_pence")
    working = Working()


def priced(mprn: str, charge: Charge) -> dict[str, Any]:
    return {"code": charge.code, "amount_pence": charge.amount_pence, "working": (mprn, charge.explain().as_json())}


class PremiumSerializer(serializers.Serializer):
    amount = fields.Money(source="amount_pence", allow_null=True, help_text="Null while a tariff is missing.")
    days_charged = serializers.IntegerField()
    days_waived = serializers.IntegerField()


class AccruedPremiumSerializer(PremiumSerializer):
    """The Premium Daily Charge of your own days, up to and including today."""

    days = serializers.ListField(child=fields.Details(), help_text="Runs of days, `charged` or with a `reason`.")
    charges = PricedSerializer(many=True, help_text="One for each month.")


class WindowSerializer(serializers.Serializer):
    opens_on = serializers.DateField(source="window_opens_on")
    closes_on = serializers.DateField(source="window_closes_on", allow_null=True, help_text="Null until it is known.")
    is_open = serializers.BooleanField(source="window_is_open")
    day_12 = serializers.DateField(allow_null=True, help_text="When the transporter's result is due.")
    day_48 = serializers.DateField(allow_null=True, help_text="When it closes if a quotation is not accepted.")


class WaitSerializer(serializers.Serializer):
    what = serializers.CharField()
    due_on = serializers.DateField(allow_null=True)


class QuotationSerializer(serializers.Serializer):
    status = serializers.ChoiceField(QuotationStatus.values)
    scope = serializers.CharField()
    price = fields.Money(source="price_pence", allow_null=True, help_text="Before VAT.")
    lead_time_days = serializers.IntegerField(allow_null=True)
    issued_on = serializers.DateField(allow_null=True)
    valid_until = serializers.DateField(allow_null=True)
    accepted_on = serializers.DateField(allow_null=True)
    works_due = serializers.DateField(allow_null=True)
    completed_on = serializers.DateField(allow_null=True)


class RevisionStepSerializer(serializers.Serializer):
    kind = serializers.ChoiceField(RevisionStep.Kind.values)
    day = serializers.DateField()
    note = serializers.CharField()


def _progress(field: type[serializers.Field], path: str, **options: Any) -> Any:
    """Null for a revision that has passed on."""
    return field(source=f"progress.{path}", allow_null=True, **options)


class RevisionSerializer(serializers.Serializer):
    """Once it has `passed-on` with the site, you see what you asked for, and your own days' steps and premium."""

    reference = serializers.CharField()
    mprn = serializers.CharField(source="site_id")
    state = serializers.ChoiceField(STATES, source="seen_state")
    requested_on = serializers.DateField()
    soq = serializers.IntegerField()
    shq = serializers.IntegerField(allow_null=True)
    effective_from = serializers.DateField(allow_null=True, help_text="The day that was asked for.")
    referred = serializers.BooleanField(source="fate.referred", help_text="It was above the cap.")
    takes_effect_on = _progress(serializers.DateField, "revision.fate.takes_effect_on")
    lapsed_because = _progress(serializers.CharField, "lapsed_because")
    waiting_for = _progress(WaitSerializer, "wait")
    version = _progress(serializers.IntegerField, "version")
    quotation = QuotationSerializer(source="own_quotation", allow_null=True)
    window = serializers.SerializerMethodField()
    premium = serializers.SerializerMethodField()
    steps = RevisionStepSerializer(source="own_steps", many=True)
    actions = serializers.SerializerMethodField(help_text="What you may do to it now.")

    @extend_schema_field(WindowSerializer(allow_null=True))
    def get_window(self, revision: Any) -> Any:
        return WindowSerializer(revision.progress).data if revision.progress and revision.progress.window else None

    @extend_schema_field(AccruedPremiumSerializer)
    def get_premium(self, revision: CapacityRevision) -> Any:
        premium: Premium = vars(revision)["premium"]
        parts = {name: getattr(premium, name) for name in ("amount_pence", "days_charged", "days_waived")}
        tenure = self.context["view"].tenures[revision.site_id]
        parts |= tenure.working({"days": day_runs(premium.days)})
        parts["charges"] = [priced(revision.site_id, charge) for charge in premium.charges]
        return AccruedPremiumSerializer(parts, context=self.context).data

    def get_actions(self, revision: Any) -> list[str]:
        return [step.value for step in (revision.progress.steps if revision.progress else ()) if step in SHIPPER_STEPS]


def warnings_field() -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), help_text="They do not stop the booking.")


class MadeRevisionSerializer(RevisionSerializer):
    warnings = warnings_field()


class CapacityChangeSerializer(serializers.Serializer):
    code = serializers.CharField()
    rate_before = Rate()
    rate_after = Rate()
    annual_before = fields.Money(source="annual_before_pence")
    annual_after = fields.Money(source="annual_after_pence")


class WaitingSerializer(serializers.Serializer):
    """The premium that a referral would bear."""

    day_12 = serializers.DateField()
    day_48 = serializers.DateField()
    per_day = fields.Money(source="per_day_pence", allow_null=True)
    to_day_12 = PremiumSerializer()
    to_day_48 = PremiumSerializer()


class RevisionPreviewSerializer(serializers.Serializer):
    mprn = serializers.SerializerMethodField()
    soq = serializers.IntegerField(source="revision.soq")
    shq = serializers.IntegerField()
    soq_before = serializers.IntegerField()
    cap = serializers.IntegerField(allow_null=True)
    referred = serializers.BooleanField(help_text="It is above the cap, so the transporter must assess it.")
    takes_effect_on = serializers.DateField(help_text="For a referral, if it were approved on Day 12.")
    daily_change = fields.Money(source="daily_change_pence", allow_null=True)
    annual_change = fields.Money(source="annual_change_pence", allow_null=True)
    capacity = CapacityChangeSerializer(many=True)
    crc = serializers.SerializerMethodField(help_text="The Capacity Reconciliation Charge that it would bring.")
    waiting = WaitingSerializer(allow_null=True)
    lapses = serializers.ListField(child=serializers.CharField(), help_text="Pending revisions that it would undo.")
    unpriced = serializers.CharField(help_text="Why the amounts are null, if they are.")
    warnings = warnings_field()

    def get_mprn(self, preview: Any) -> str:
        return self.context["view"].query["mprn"]

    @extend_schema_field(PricedSerializer(allow_null=True))
    def get_crc(self, preview: Any) -> Any:
        crc = preview.crc
        return PricedSerializer(priced(self.get_mprn(preview), crc), context=self.context).data if crc else None
