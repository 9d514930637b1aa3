"""django-import-export's resources, over Pawl's intake and loading. Each kind of file has one:

class MeterResource(FactResource):
    kind = METERS
"""

from common.resources.base import RESOURCES, FactResource
from common.resources.datasets import ExportedDataset

__all__ = ["RESOURCES", "ExportedDataset", "FactResource"]
