"""The effect of a change, as a shipper is shown its own part."""

from typing import Any

from rest_framework import serializers

from common.api import fields
from common.effect_wording import headlines, notes
from common.effects import BEFORE_CUT_OFF, BILLED, NOT_YET_BILLED, RATCHET_OUTCOMES, Effect


class EffectFiguresSerializer(serializers.Serializer):
    kwh = serializers.IntegerField()
    soq_before = serializers.IntegerField()
    soq_after = serializers.IntegerField()
    amount = fields.Money(source="amount_pence", allow_null=True, help_text="Null while a tariff is missing.")


class EffectRatchetSerializer(serializers.Serializer):
    mprn = serializers.CharField()
    gas_day = serializers.DateField()
    outcome = serializers.CharField(help_text=f"One of: {', '.join(RATCHET_OUTCOMES)}.")
    waived = serializers.BooleanField()
    before = EffectFiguresSerializer(allow_null=True)
    after = EffectFiguresSerializer(allow_null=True)
    difference = fields.Money(source="difference_pence")


class EffectRatchetTotalSerializer(serializers.Serializer):
    outcome = serializers.CharField()
    ratchets = serializers.IntegerField()
    difference = fields.Money(source="difference_pence")


class EffectRunSerializer(serializers.Serializer):
    month = fields.Month()
    type = serializers.CharField(source="run_type", help_text="Of the run. `amendment` is reconciled energy.")


class EffectChargeSerializer(EffectRunSerializer):
    code = serializers.CharField()
    status = serializers.CharField(
        help_text=f"`{BILLED}`, and so to be amended; `{NOT_YET_BILLED}`; or `{BEFORE_CUT_OFF}`, and so never amended."
    )
    difference = fields.Money(source="difference_pence")


class EffectSerializer(serializers.Serializer):
    """What the change does to your ratchets, waiting reads and charges. Pounds are before VAT."""

    summary = serializers.SerializerMethodField()
    ratchet_totals = EffectRatchetTotalSerializer(many=True)
    ratchets = EffectRatchetSerializer(many=True, help_text="The 50 largest. `ratchet_totals` counts them all.")
    waiting_reads_accepted = serializers.SerializerMethodField()
    waiting_reads_rejected = serializers.SerializerMethodField()
    charges = EffectChargeSerializer(many=True, help_text="They include the ratchets' charges.")
    unpriced_runs = EffectRunSerializer(many=True, help_text="Issued runs that a change too large to price reaches.")
    stands = serializers.ListField(child=serializers.CharField(), help_text="What the change leaves as it is.")
    left_out = serializers.SerializerMethodField(help_text="What the figures do not count.")

    def to_representation(self, instance: Any) -> Any:
        """A job keeps its effect as JSON."""
        return super().to_representation(instance if isinstance(instance, Effect) else Effect.from_json(instance))

    def get_summary(self, effect: Effect) -> list[str]:
        return headlines(effect)

    def get_left_out(self, effect: Effect) -> list[str]:
        return notes(effect)

    def get_waiting_reads_accepted(self, effect: Effect) -> int:
        return sum(reads.accepted for reads in effect.waiting_reads)

    def get_waiting_reads_rejected(self, effect: Effect) -> int:
        return sum(reads.rejected for reads in effect.waiting_reads)


def with_effect(shape: type[serializers.Serializer]) -> type[serializers.Serializer]:
    """For the schema of a POST whose view `shows_effect`. Call it once for each shape."""
    name = shape.__name__.replace("Serializer", "WithEffectSerializer")
    return type(name, (shape,), {"effect": EffectSerializer(), "__doc__": shape.__doc__})
