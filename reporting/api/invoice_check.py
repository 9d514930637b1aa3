"""A shipper's check of an invoice that someone else made."""

from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from common.api import fields
from common.api.parsers import SpooledCsv, SpooledJson, on_disk
from register.api.views import ShipperView
from register.api.workings import Working
from reporting.rules.invoice_check import Finding, Status
from reporting.services.invoice_check import invoice_check
from tariffs.api.views import Rate

WITHHELD_CAUSE = "Pawl cannot price this site for this month."


class BilledLineSerializer(serializers.Serializer):
    """It is read as a row of a file is."""

    mprn = fields.Mprn(allow_blank=True, help_text="Blank for unidentified gas.")
    month = serializers.CharField(help_text="The billing month, such as `2026-01`.")
    code = serializers.CharField(help_text="Such as `SRA`.")
    amount = serializers.CharField(help_text="Pounds, before VAT.")


class BilledFileSerializer(fields.Input):
    file = serializers.FileField(help_text="CSV, TSV, JSON or a workbook: mprn, month, code and amount.")


class CheckOptions(fields.Input):
    listed_only = fields.Switch(help_text="Seek missing lines only at the sites that are listed.")


class DueLineSerializer(fields.Spanned):
    kwh = serializers.IntegerField(allow_null=True)
    rate = Rate(allow_null=True, help_text="Pence.")
    amount = fields.Money(source="amount_pence")
    working = Working()


class DifferenceSerializer(serializers.Serializer):
    mprn = serializers.CharField()
    month = fields.Month()
    code = serializers.CharField(help_text="Blank for a site that cannot be priced, and has no line.")
    status = serializers.ChoiceField([status.value for status in Status])
    billed = fields.Money(allow_null=True, help_text="The sum of `rows`.")
    pawl = fields.Money(allow_null=True, help_text="The sum of `lines`. Null if it is unchecked.")
    difference = fields.Money(allow_null=True, help_text="`billed` less `pawl`.")
    rows = serializers.ListField(child=serializers.IntegerField(), help_text="Of what you sent.")
    note = serializers.CharField()
    lines = DueLineSerializer(many=True, help_text="What Pawl would bill.")


class InvoiceCheckSerializer(serializers.Serializer):
    rows = serializers.IntegerField()
    rows_agreed = serializers.IntegerField()
    billed = fields.Money()
    over = fields.Money(help_text="All that was billed too much.")
    under = fields.Money(help_text="All that was billed too little.")
    networks = serializers.ListField(child=serializers.CharField(), help_text="Whose invoices these were taken for.")
    warnings = serializers.ListField(child=serializers.CharField())
    differences = DifferenceSerializer(many=True, help_text="The largest first.")


class InvoiceCheck(ShipperView):
    serializer_class = InvoiceCheckSerializer
    parser_classes = [SpooledJson, SpooledCsv, MultiPartParser]
    query_class = CheckOptions
    takes_uploads = True
    only_reads = True

    @extend_schema(
        request={
            "application/json": BilledLineSerializer(many=True),
            "text/csv": OpenApiTypes.STR,
            "multipart/form-data": BilledFileSerializer,
        },
        responses={200: InvoiceCheckSerializer},
    )
    def post(self, request: Request) -> Response:
        """Check lines that you were billed.

        Each difference from Pawl's figure comes back with Pawl's working. A site that is not yours is `unexpected`,
        as one that does not exist is. No line is stored.
        """
        file, listed_only = self.read(BilledFileSerializer)["file"], self.query["listed_only"]
        with on_disk(file) as place:
            check = invoice_check.check_invoice(
                place,
                self.as_of,
                self.shipper_scope.shipper,
                listed_only=listed_only,
                most=invoice_check.MOST_WHILE_WAITING,
            )
        self.note_tenures(finding.key.mprn for finding in check.findings)
        return self.answer(
            {
                "rows": check.rows,
                "rows_agreed": check.rows_agreed,
                "billed": check.billed_pence,
                "over": check.over_pence,
                "under": check.under_pence,
                "networks": [network for _, network in check.payers],
                "warnings": check.warnings,
                "differences": list(map(self._difference, check.findings)),
            }
        )

    def _difference(self, one: Finding) -> dict[str, Any]:
        mprn, month, code, _ = one.key
        # The cause names a day, a zone and a band, which may be those of the site's other shipper.
        withheld = one.held and not all(map(self.tenures[mprn].holds, invoice_check.reach_of(month)))
        return {
            "mprn": mprn,
            "month": month,
            "code": code,
            "status": one.status.value,
            "billed": one.billed.pence if one.billed.rows else None,
            "pawl": one.pawl_pence,
            "difference": one.difference_pence,
            "rows": one.billed.rows,
            "note": WITHHELD_CAUSE if withheld else one.note,
            "lines": [{**entry._asdict(), "working": (mprn, working)} for entry, working in one.workings()],
        }
