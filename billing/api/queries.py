"""Queries and disputes."""

from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse
from django.urls import reverse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.lines import lines_of
from billing.api.ratchets import ratchets_of
from billing.models.queries import Query
from billing.rules.queries import evidence
from billing.rules.queries import workflow as rules
from billing.services.queries import limits, messages, queries
from common.api import fields, filters
from register.api.views import DetailView, ListView, RowsView, SiteFilter


def _text(**options: Any) -> serializers.CharField:
    return serializers.CharField(max_length=messages.TEXT_LENGTH, **options)


class NewQuerySerializer(fields.Input):
    line = serializers.IntegerField(required=False, help_text="The id of an issued line. Give this, or `ratchet`.")
    ratchet = serializers.IntegerField(required=False, help_text="The id of a ratchet, billed or not.")
    reason = _text()
    amount = fields.Money(
        source="amount_pence",
        required=False,
        help_text="Before VAT. By default and at most, the charge less amendments, waivers and credits.",
    )
    evidence = _text(required=False, allow_blank=True, help_text="In words. Attach files once it is raised.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if ("line" in attrs) == ("ratchet" in attrs):
            raise serializers.ValidationError({"line": "Give either a line or a ratchet."})
        return attrs


class ReplySerializer(fields.Input):
    text = _text()


class EvidenceSerializer(fields.Input):
    files = serializers.ListField(child=serializers.FileField(), allow_empty=False, help_text=evidence.LIMITS)
    text = _text(required=False, allow_blank=True)


class QueryWithdrawalSerializer(fields.Input):
    text = _text(required=False, allow_blank=True)
    version = serializers.IntegerField(required=False, help_text="As you last read it. A later one is a 409.")


class EscalationSerializer(QueryWithdrawalSerializer):
    text = _text(help_text="Why you dispute the answer.")


class AttachmentSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    media_type = serializers.CharField()
    size_bytes = serializers.IntegerField()
    sha256 = serializers.CharField()
    url = fields.Link("api:query-attachment", "message.query.reference", "id")


class MessageSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    action = serializers.CharField()
    from_shipper = serializers.BooleanField(help_text="False for the operator's.")
    day = serializers.DateField()
    text = serializers.CharField()
    state = serializers.ChoiceField(rules.STATES, help_text="The query's, after this.")
    attachments = AttachmentSerializer(many=True)


class QuerySerializer(serializers.Serializer):
    reference = serializers.CharField()
    mprn = serializers.CharField(source="site_id", allow_null=True)
    line = serializers.IntegerField(source="line_id", allow_null=True)
    ratchet = serializers.IntegerField(source="ratchet_id", allow_null=True)
    reason = serializers.CharField()
    evidence = serializers.CharField()
    amount = fields.Money(source="amount_pence", help_text="Before VAT.")
    state = serializers.ChoiceField(rules.STATES)
    outcome = serializers.ChoiceField(rules.OUTCOMES, allow_blank=True)
    raised_on = serializers.DateField()
    due_on = serializers.DateField(help_text="When the operator's answer is due.")
    version = serializers.IntegerField()
    actions = serializers.SerializerMethodField(help_text="What you may do to it now.")

    def get_actions(self, query: Query) -> list[str]:
        steps = [step.name for step in rules.legal_steps(query.state, by_shipper=True)]
        return ["reply"] * (query.state not in rules.ENDED) + steps


class QueryThreadSerializer(QuerySerializer):
    messages = serializers.SerializerMethodField(help_text="Oldest first.")
    too_late_for = serializers.SerializerMethodField(
        help_text="Invoices that had fallen due before it was raised. It withholds no payment of them."
    )
    warnings = serializers.SerializerMethodField(help_text="The same, in words.")

    def get_too_late_for(self, query: Query) -> list[str]:
        return [str(invoice) for invoice in limits.too_late_for(query)]

    def get_warnings(self, query: Query) -> list[str]:
        return limits.warnings_for(query)

    @extend_schema_field(MessageSerializer(many=True))
    def get_messages(self, query: Query) -> Any:
        thread = messages.messages_for(query, self.context["view"].author)
        return MessageSerializer(thread, many=True, context=self.context).data


class QueryRows(RowsView):
    model = Query
    serializer_class: type[QuerySerializer] = QueryThreadSerializer

    def rows(self) -> QuerySet[Query]:
        return self.shipper_scope.own(Query.objects.all())

    def named(self) -> Query:
        return self.shipper_scope.one(self.rows(), reference=self.kwargs["reference"])

    @property
    def author(self) -> messages.Actor:
        return messages.Actor.of_shipper(self.shipper_scope.shipper, self.actor.username)


class QueryFilters(filters.Filters):
    dated_by = "raised_on"
    mprn = SiteFilter()
    state = filters.OneOf(rules.STATES)


class Queries(QueryRows, ListView):
    """List your queries, oldest first."""

    filterset_class = QueryFilters

    def get_serializer_class(self) -> type[QuerySerializer]:
        return QueryThreadSerializer if self.request.method == "POST" else QuerySerializer

    @extend_schema(request=NewQuerySerializer, responses={201: QueryThreadSerializer})
    def post(self, request: Request) -> Response:
        """Raise a query on a line or a ratchet."""
        asked = self.read(NewQuerySerializer)
        field, rows = (
            ("line", lines_of(self.shipper_scope)) if "line" in asked else ("ratchet", ratchets_of(self.shipper_scope))
        )
        subject: Any = self.shipper_scope.one(rows, field, pk=asked.pop(field))
        query = queries.raise_query(subject, self.author, self.as_of, **asked)
        return self.show(201, reverse("api:query", args=[query.reference]), pk=query.pk)


class OneQuery(QueryRows, DetailView):
    """Get a query, with its thread."""


class Replies(QueryRows):
    """Reply in a query's thread.

    If the operator had asked you a question, this answers it.
    """

    @extend_schema(request=ReplySerializer, responses={201: QueryThreadSerializer})
    def post(self, request: Request, reference: str) -> Response:
        queries.reply(self.named(), self.author, self.as_of, **self.read(ReplySerializer))
        return self.show(201, reference=reference)


class Attachments(QueryRows):
    """Attach evidence to a query."""

    parser_classes = [MultiPartParser]
    takes_uploads = True

    @extend_schema(request=EvidenceSerializer, responses={201: QueryThreadSerializer})
    def post(self, request: Request, reference: str) -> Response:
        queries.reply(self.named(), self.author, self.as_of, **{"text": "", **self.read(EvidenceSerializer)})
        return self.show(201, reference=reference)


class OneAttachment(QueryRows):
    """Download an attachment."""

    @extend_schema(responses={(200, "*/*"): OpenApiTypes.BINARY})
    def get(self, request: Request, reference: str, id: int) -> FileResponse:
        query = self.named()
        attachment = self.shipper_scope.one(messages.attachments_for(query, self.author), pk=id)
        return messages.download(query, attachment.pk, self.author)


class Withdraw(QueryRows):
    """Withdraw a query that has not been decided."""

    @extend_schema(request=QueryWithdrawalSerializer, responses=QueryThreadSerializer)
    def post(self, request: Request, reference: str) -> Response:
        queries.withdraw(self.named(), self.author, self.as_of, **self.read(QueryWithdrawalSerializer))
        return self.show(reference=reference)


class Escalate(QueryRows):
    """Escalate a rejected or partly upheld query to a dispute."""

    @extend_schema(request=EscalationSerializer, responses=QueryThreadSerializer)
    def post(self, request: Request, reference: str) -> Response:
        queries.escalate(self.named(), self.author, self.as_of, **self.read(EscalationSerializer))
        return self.show(reference=reference)
