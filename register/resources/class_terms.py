"""The `class-terms` file, and the terms of a new installation."""

from dataclasses import asdict

import polars as pl

from common.intake import Column, Layout, Table, cells
from common.intake.values.measures import Numbered
from common.resources import FactResource
from common.services.loading import FileKind, LoadResult, load_rows, register
from common.services.storing import drop_faulty, given, store
from register.models.class_terms import ClassTerms
from register.rules.classes import MANDATORY_CLASS, PUBLISHED

LAYOUT = Layout(
    "class-terms",
    (
        Column("class", Numbered(min(PUBLISHED), max(PUBLISHED)), field="product_class"),
        Column("notice_days", cells.Whole(0, 365), help="Of a change into this class."),
        Column("read_due_hours", cells.Whole(0, 30_000), required=False, help="From 05:00 on the read's date."),
        Column("mandatory_above_aq", cells.Whole(), required=False, help="For Class 1 only."),
    ),
    key=("class",),
)


def _apply(table: Table, intake: LoadResult) -> None:
    frame = given(table)
    if "mandatory_above_aq" in frame.columns:
        misplaced = pl.col("mandatory_above_aq").is_not_null() != (pl.col("class") == MANDATORY_CLASS)
        frame = drop_faulty(frame, misplaced, "mandatory_above_aq", "Class 1 has this, and no other class.", intake)
    if frame.height:
        store(ClassTerms, frame.rename({"class": "product_class"}), ["product_class"], intake)


CLASS_TERMS = register(FileKind(LAYOUT, ClassTerms, _apply))


class ClassTermsResource(FactResource):
    kind = CLASS_TERMS


def install() -> None:
    if not ClassTerms.objects.exists():
        rows = [{"class": number, **asdict(terms)} for number, terms in PUBLISHED.items()]
        load_rows(CLASS_TERMS, rows, source="The terms of UNC 0432")
