"""Who bills, who pays, and where. Each is keyed by its industry code, which never changes."""

from django.db import models

from common.models import Fact


class Shipper(Fact):
    code = models.CharField(primary_key=True, max_length=20)
    name = models.CharField(max_length=200)
    address = models.TextField(blank=True)
    vat_number = models.CharField("VAT number", max_length=30, blank=True)
    email = models.EmailField("e-mail", blank=True)

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return f"{self.code} · {self.name}"


class Network(Fact):
    code = models.CharField(primary_key=True, max_length=20)
    name = models.CharField(max_length=200, blank=True)
    transporter = models.CharField(max_length=200, blank=True)
    address = models.TextField(blank=True)
    vat_number = models.CharField("VAT number", max_length=30, blank=True)
    bank_details = models.TextField(blank=True)

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return f"{self.code} · {self.name}" if self.name else self.code


class Ldz(Fact):
    code = models.CharField(primary_key=True, max_length=20)
    network = models.ForeignKey(Network, models.PROTECT, related_name="ldzs")

    class Meta:
        ordering = ["code"]
        verbose_name = "LDZ"
        verbose_name_plural = "LDZs"

    def __str__(self) -> str:
        return self.code


class ExitZone(Fact):
    code = models.CharField(primary_key=True, max_length=20)
    ldz = models.ForeignKey(Ldz, models.PROTECT, related_name="exit_zones", verbose_name="LDZ")

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code
