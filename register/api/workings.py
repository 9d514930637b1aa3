"""How a charge was reached, in the shape of `tariffs.rules.working.Working`."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from common.api.fields import Details


class WorkingSerializer(serializers.Serializer):
    """A part that does not apply is left out. Levels that another shipper booked are withheld."""

    rule = serializers.CharField()
    inputs = serializers.ListField(child=serializers.ListField(child=serializers.CharField()), required=False)
    period = Details(required=False, help_text="`from`, `to`, `days`, `starts_because` and `ends_because`.")
    rates = serializers.ListField(child=Details(), required=False, help_text="`code`, `formula`, `soq` and `rate`.")
    slices = serializers.ListField(child=Details(), required=False, help_text="Days alike in `paid` and `level`.")
    days = serializers.ListField(child=Details(), required=False, help_text="Runs of days, `charged` or not.")
    table = Details(required=False, help_text="`columns`, and `rows` that each begin with a gas day.")
    steps = serializers.ListField(child=serializers.CharField(), required=False, help_text="The arithmetic.")
    should_be = serializers.ListField(child=Details(), required=False, help_text="Of an amendment.")
    was = serializers.ListField(child=Details(), required=False, help_text="Of an amendment.")


@extend_schema_field(WorkingSerializer)
class Working(Details):
    """Its value is an MPRN, or None, and a working. It shows only what the shipper may see of that."""

    def to_representation(self, value: tuple[str | None, dict[str, Any]]) -> Any:
        mprn, working = value
        return Details().to_representation(self.context["view"].tenures[mprn].working(working) if mprn else working)
