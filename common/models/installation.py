from django.db import models


class Installation(models.Model):
    """The one row that describes this database."""

    is_demo = models.BooleanField(default=False)
    frozen_on = models.DateField(null=True, blank=True, help_text="Stands in for today. Only the demo sets it.")
    rules_version = models.PositiveSmallIntegerField(
        db_default=0, default=0, help_text="How many of `pawl.rule_changes` the derived rows have been brought through."
    )

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_installation")]

    def __str__(self) -> str:
        return "Demo" if self.is_demo else "Installation"
