"""The caller's own token."""

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from register.api.views import ShipperView
from register.models.tokens import Token


class CallerSerializer(serializers.Serializer):
    shipper = serializers.CharField(source="token.shipper_id")
    shipper_name = serializers.CharField(source="token.shipper.name")
    token_name = serializers.CharField(source="token.name")
    prefix = serializers.CharField(source="token.prefix")
    scope = serializers.ChoiceField(Token.Scope.choices, source="token.scope")
    expires_at = serializers.DateTimeField(source="token.expires_at", allow_null=True)
    today = serializers.DateField(help_text="The day that the rules are applied for. In the demo it stands still.")
    gas_day = serializers.DateField(help_text="The one under way. Until 05:00 UK time, it is the day before `today`.")


class Me(ShipperView):
    """Check a token, and see whose it is."""

    serializer_class = CallerSerializer

    def get(self, request: Request) -> Response:
        return self.answer({"token": request.auth, "today": self.as_of, "gas_day": self.shipper_scope.gas_day})
