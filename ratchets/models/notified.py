from django.db import models

from ratchets.models.ratchets import Ratchet
from register.models import Shipper


class ToldRatchet(models.Model):
    """What a shipper was last told of a ratchet. Where the ratchet now differs, there is news."""

    ratchet = models.OneToOneField(Ratchet, models.CASCADE, primary_key=True, related_name="told")
    status = models.CharField(max_length=11)
    shipper = models.ForeignKey(Shipper, models.PROTECT, related_name="+", db_index=False)
    kwh = models.PositiveBigIntegerField()
    soq_before = models.PositiveBigIntegerField()
    soq_after = models.PositiveBigIntegerField()
    amount_pence = models.BigIntegerField(null=True)
    times = models.PositiveIntegerField(help_text="How often it has been news. It makes each notice's key.")

    def __str__(self) -> str:
        return f"{self.ratchet}, told as {self.status}"
