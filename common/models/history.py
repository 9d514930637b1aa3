from typing import Any

from django.db import models
from simple_history.models import HistoricalRecords


class History(HistoricalRecords):
    """With 64-bit ids: the library's are 32-bit, whatever DEFAULT_AUTO_FIELD says, and can run out."""

    def __init__(self, **options: Any) -> None:
        super().__init__(history_id_field=models.BigAutoField(), **options)
