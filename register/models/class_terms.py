from django.db import models

from common.models import Fact
from register.models.sites import ProductClass
from register.rules.classes import MANDATORY_CLASS, Terms


class ClassTerms(Fact):
    """A stored `register.rules.classes.Terms`."""

    product_class = models.OneToOneField(ProductClass, models.PROTECT, related_name="terms")
    notice_days = models.PositiveSmallIntegerField(help_text="Of a change into this class.")
    read_due_hours = models.PositiveSmallIntegerField(
        "reads due within (hours)", null=True, blank=True, help_text="From 05:00 on the read's date. Blank: never late."
    )
    mandatory_above_aq = models.PositiveBigIntegerField("mandatory above AQ", null=True, blank=True)

    class Meta:
        ordering = ["product_class"]
        verbose_name = verbose_name_plural = "class terms"
        constraints = [
            models.CheckConstraint(
                condition=models.Q(product_class=MANDATORY_CLASS) | models.Q(mandatory_above_aq=None),
                name="only_class_1_is_mandatory",
            )
        ]

    def __str__(self) -> str:
        return f"Terms of Class {self.product_class_id}"

    def terms(self) -> Terms:
        return Terms(self.notice_days, self.read_due_hours, self.mandatory_above_aq)
