"""The adapter between a kind of file and the library's `ModelResource`.

The library would read `01/10/2026` as 10 January, and save row by row with no lock, check or replay. So the whole
dataset goes to `common.services.loading`, and the library is given the outcome.
"""

from collections.abc import Iterable
from typing import Any, ClassVar

from django.core.exceptions import ImproperlyConfigured
from django.db.models import QuerySet
from import_export import exceptions
from import_export.fields import Field
from import_export.resources import ModelResource
from import_export.widgets import Widget
from tablib import Dataset

from common.errors import Refusal
from common.export import Sheet
from common.intake import Column, kinds, read_cells
from common.models import Load
from common.resources.datasets import ExportedDataset
from common.resources.results import FactResult, result_of
from common.services.loading import FileKind, LoadResult, load_table, source_name
from common.services.rows import Rows, cell_value

SOURCE = "Imported by a program"
RESOURCES: dict[str, type["FactResource"]] = {}
"""By the name of the kind. A subclass of a kind's resource does not take its place."""

_HOOKS_ON_INSTANCES = (
    *("get_instance", "init_instance", "after_init_instance", "import_instance", "import_field", "validate_instance"),
    *("skip_row", "for_delete", "before_save_instance", "save_instance", "do_instance_save", "after_save_instance"),
    *("import_row", "get_or_init_instance", "save_m2m", "after_import_row"),
)


class ColumnWidget(Widget):
    """Gives a stored value as its file holds it. Numbers and dates keep their types, for workbooks."""

    def __init__(self, column: Column) -> None:
        super().__init__(coerce_to_string=False)
        self.column = column

    def render(self, value: object, obj: object = None, **kwargs: Any) -> object:
        return cell_value(self.column, value)


class FactResource(ModelResource):
    """A subclass names its `kind`, from which it gets its model, its fields and its key."""

    kind: ClassVar[FileKind]
    rows: ClassVar[Rows]

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """This runs before the library's metaclass reads `Meta` and `fields`."""
        super().__init_subclass__(**kwargs)
        if "kind" not in vars(cls):
            return
        kind = cls.kind
        cls.rows = Rows(kind)
        stored = {name: field.attname for name, field in cls.rows.fields.items()}
        columns = {one.name: Field(stored.get(one.name), one.name, ColumnWidget(one)) for one in kind.layout.columns}
        cls.fields = columns | cls.fields
        options = {
            "model": kind.model,
            "name": kind.name,
            "import_id_fields": kind.layout.key,
            "exclude": [field.name for field in kind.model._meta.get_fields()],  # The columns stand in for them.
        }
        cls.Meta = type("Meta", (vars(cls).get("Meta", object),), options)
        RESOURCES.setdefault(kind.name, cls)

    @classmethod
    def overrides(cls, *methods: str) -> list[str]:
        return [name for name in methods if getattr(cls, name) is not getattr(FactResource, name)]

    @classmethod
    def get_result_class(cls) -> type[FactResult]:
        return FactResult

    def import_data(
        self,
        dataset: Dataset,
        dry_run: bool = False,
        raise_errors: bool = False,
        use_transactions: bool | None = None,
        *args: Any,
        **kwargs: Any,
    ) -> FactResult:
        """It takes `user`, `reason`, `file_name`, `as_of` and `pass_breaker` too. A load is always one transaction."""
        return super().import_data(dataset, dry_run, raise_errors, True, *args, **kwargs)

    def import_data_inner(
        self,
        dataset: Dataset,
        dry_run: bool,
        raise_errors: bool,
        using_transactions: bool,
        collect_failed_rows: bool,
        **kwargs: Any,
    ) -> FactResult:
        self.check_subclass()
        kwargs["dry_run"] = dry_run
        try:
            dataset = self._prepared(dataset, kwargs)
        except Exception as error:
            self.handle_import_error(result := self.get_result_class()(), error, raise_errors)
            return result
        result = result_of(self, dataset, *self._load(dataset, kwargs), collect_failed_rows)
        if raise_errors and result.invalid_rows:
            first = result.invalid_rows[0]
            row = dict(zip(dataset.headers or (), dataset[first.number - 1], strict=False))
            raise exceptions.ImportError(first.error, number=first.number, row=row) from result.refusal
        if raise_errors and result.base_errors:
            raise exceptions.ImportError(result.base_errors[0].error) from result.refusal
        try:
            self.after_import(dataset, result, **kwargs)
        except Exception as error:
            self.handle_import_error(result, error, raise_errors)
        return result

    def import_row(self, row: object, instance_loader: object, **kwargs: Any) -> None:
        raise NotImplementedError("This would save a fact without its checks. Give import_data a dataset of one row.")

    def _load(self, dataset: Dataset, kwargs: dict[str, Any]) -> tuple[LoadResult, Refusal | None]:
        source = source_name(kwargs.get("file_name") or SOURCE)
        load = Load(kind=self.kind.name, source=source, user=kwargs.get("user"), reason=kwargs.get("reason", ""))
        loaded = LoadResult(
            load, as_of=kwargs.get("as_of"), row_outcomes={}, pass_breaker=bool(kwargs.get("pass_breaker"))
        )
        try:
            is_exported = isinstance(dataset, ExportedDataset)
            table = read_cells(dataset.headers or (), dataset[:], self.kind.layout, verbatim=is_exported)
            kinds.check_name(source, self.kind.layout, table.present)
            return load_table(self.kind, table, loaded, dry_run=kwargs["dry_run"]), None
        except Refusal as refusal:
            return loaded, refusal

    def check_subclass(self) -> None:
        """What a subclass asks for in vain must not pass in silence."""
        name = type(self).__name__
        imported = {field.column_name for field in self.get_import_fields() if isinstance(field.widget, ColumnWidget)}
        if unused := self.overrides(*_HOOKS_ON_INSTANCES):
            raise ImproperlyConfigured(
                f"Rows are stored in bulk, so {name}.{unused[0]} would never be called. "
                "Use before_import, before_import_row or after_import."
            )
        if missing := [column.name for column in self.kind.layout.columns if column.name not in imported]:
            raise ImproperlyConfigured(
                f"{name} leaves out or redefines {', '.join(missing)}, so it can only export. "
                "Change the dataset in before_import instead."
            )

    def _prepared(self, dataset: Dataset, kwargs: dict[str, Any]) -> Dataset:
        self.before_import(dataset, **kwargs)
        if not self.overrides("before_import_row") or not dataset.height:
            return dataset
        rows = [dict(zip(dataset.headers, values, strict=True)) for values in dataset]
        for number, row in enumerate(rows, 1):
            self.before_import_row(row, **kwargs, row_number=number)
        headers = list(dict.fromkeys(name for row in rows for name in row))
        return type(dataset)(*([row.get(name) for name in headers] for row in rows), headers=headers)

    def get_queryset(self) -> QuerySet[Any]:
        key = [self.rows.fields[name].attname for name in self.kind.layout.key]
        return super().get_queryset().order_by(*key or ["pk"])

    def export(self, queryset: Iterable[Any] | None = None, **kwargs: Any) -> ExportedDataset:
        sheet = self.sheet(queryset, **kwargs)
        dataset = ExportedDataset(*sheet.rows, headers=sheet.columns, title=sheet.name)
        self.after_export(self.get_queryset() if queryset is None else queryset, dataset, **kwargs)
        return dataset

    def sheet(self, queryset: Iterable[Any] | None = None, **kwargs: Any) -> Sheet:
        """As `export`, but the rows are fetched as they are read, so a table of any size takes little memory."""
        self.before_export(queryset, **kwargs)
        facts = self.filter_export(self.get_queryset() if queryset is None else queryset, **kwargs)
        chosen = kwargs.get("export_fields")
        if unknown := [name for name in chosen or () if name not in self.get_export_order()]:
            raise exceptions.FieldError(f"There is no column {unknown[0]!r}. Use {', '.join(self.get_export_order())}.")
        headers = self.get_export_headers(chosen)
        if isinstance(facts, QuerySet) and all(map(self._is_plain, self.get_export_fields(chosen))):
            return self.rows.sheet(facts).only(headers)
        rows = (self.export_resource(fact, chosen, **kwargs) for fact in self.iter_queryset(facts))
        return Sheet(self.kind.name, headers, rows)

    def _is_plain(self, field: Field) -> bool:
        """Whether a subclass has left it alone, so that it can be read without making a model instance."""
        dehydrate = field.get_dehydrate_method(self.get_field_name(field))
        is_dehydrated = callable(dehydrate) or hasattr(self, dehydrate)
        is_column = isinstance(field.widget, ColumnWidget) and field.column_name == field.widget.column.name
        return is_column and not is_dehydrated and not self.overrides("export_resource", "export_field")
