"""The one way in for tables: a file, JSON rows or a dataset, and a layout, give typed rows and a list of faults."""

from common.intake import cells
from common.intake.faults import grouped
from common.intake.layout import Column, Layout, Table
from common.intake.reader import read_cells, read_rows, read_table

__all__ = ["Column", "Layout", "Table", "cells", "grouped", "read_cells", "read_rows", "read_table"]
