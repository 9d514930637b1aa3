"""A tablib `Dataset` that is written as Pawl's own exports are."""

import io
from typing import Any

from tablib import Dataset

from common import export


def _written_as(format: str) -> property:
    return property(lambda dataset: dataset.export(format))


class ExportedDataset(Dataset):
    """It holds text as it is stored. tablib would write `=1+1` as a formula, and cannot write every type of value."""

    csv, tsv, xlsx, json, yaml = map(_written_as, ("csv", "tsv", "xlsx", "json", "yaml"))

    def export(self, format: str, **kwargs: Any) -> Any:
        if format in ("xlsx", "json"):
            file = io.BytesIO()
            export.write(export.Sheet(self.title or "", self.headers or (), self[:]), format, file)
            return file.getvalue() if format == "xlsx" else file.getvalue().decode()
        if format == "df":
            return super().export(format, **kwargs)
        cell = export.csv_cell if format in ("csv", "tsv") else export.cell_text
        texts = Dataset(*(map(cell, row) for row in self[:]), headers=self.headers, title=self.title)
        return texts.export(format, **kwargs)
