"""What came of a load, as django-import-export's `Result`."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from import_export.resources import Resource
from import_export.results import Error, Result, RowResult
from tablib import Dataset

from common.errors import Fault, FileRefused, Refusal
from common.intake.headers import HeaderFinder
from common.services.loading import ADDED, CORRECTED, Change, LoadResult

_TYPES = {ADDED: RowResult.IMPORT_TYPE_NEW, CORRECTED: RowResult.IMPORT_TYPE_UPDATE, None: RowResult.IMPORT_TYPE_SKIP}


class FactResult(Result):
    """With what the library has no place for."""

    warnings: Sequence[str] = ()
    load_result: LoadResult | None = None
    """As `load_file` gives it, with the `Load` and any previews. None if the load was refused."""
    refusal: Refusal | None = None


def result_of(
    resource: Resource, dataset: Dataset, loaded: LoadResult, refusal: Refusal | None, collect_failed_rows: bool
) -> FactResult:
    """A refused load has errors, and its sound rows are skipped. A rejected read is invalid, but is no error."""
    result = resource.get_result_class()()
    result.total_rows, result.diff_headers = len(dataset), resource.get_diff_headers()
    result.warnings = refusal.warnings if isinstance(refusal, FileRefused) else loaded.warnings
    result.load_result, result.refusal = None if refusal else loaded, refusal
    outcomes = {} if refusal else loaded.row_outcomes or {}
    # Rows of which only the type is known share one object, since there may be millions.
    shared: dict[Any, RowResult] = {outcome: _row_result(resource, kind) for outcome, kind in _TYPES.items()}
    result.rows = [shared.get(outcomes.get(number)) for number in range(1, len(dataset) + 1)]
    for change in () if refusal else loaded.sample:
        result.rows[change.row - 1] = _with_diff(resource, change)

    faults = refusal.faults if isinstance(refusal, FileRefused) else [] if refusal else loaded.rejections()
    result.base_errors = [Error(Refusal(str(fault), code=fault.code)) for fault in faults if fault.row is None]
    if refusal and not faults:
        result.append_base_error(Error(refusal))
    if collect_failed_rows:
        result.add_dataset_headers(dataset.headers)
    _add_invalid_rows(result, resource, dataset, faults, bool(refusal), collect_failed_rows)
    for row in result.rows:
        result.increment_row_result_total(row)
    return result


def _row_result(resource: Resource, import_type: str) -> RowResult:
    row = resource.get_row_result_class()()
    row.import_type = import_type
    return row


def _with_diff(resource: Resource, change: Change) -> RowResult:
    is_new, options = change.before is None, resource.kind.model._meta
    before, after = (
        defaultdict(str, {options.get_field(name).attname: value for name, value in side.items() if value is not None})
        for side in (change.before or {}, change.after)
    )
    diff = resource.get_diff_class()(resource, before, is_new)
    diff.compare_with(resource, after)
    row = _row_result(resource, _TYPES[ADDED if is_new else CORRECTED])
    row.diff = diff.as_html()
    return row


def _add_invalid_rows(
    result: Result, resource: Resource, dataset: Dataset, faults: list[Fault], refused: bool, collect: bool
) -> None:
    causes: defaultdict[int, defaultdict[str, list[ValidationError]]] = defaultdict(lambda: defaultdict(list))
    for fault in faults:
        if fault.row is not None:
            causes[fault.row][fault.column or NON_FIELD_ERRORS].append(ValidationError(fault.cause, fault.code))
    headings = [str(heading) for heading in dataset.headers or ()]
    places = HeaderFinder(resource.kind.layout).match(None, headings).places
    for number, by_column in sorted(causes.items()):
        cells = dataset[number - 1]
        row = result.rows[number - 1] = _row_result(resource, RowResult.IMPORT_TYPE_INVALID)
        row.validation_error = ValidationError(dict(by_column))
        row.row_values = {column: cells[found[0]] for column, found in places.items()}
        result.append_invalid_row(number, row.row_values, row.validation_error)
        if refused:  # To the library, only an error means that nothing was stored.
            row.errors.append(Error(row.validation_error, row.row_values, number))
            result.append_error_row(number, row.row_values, row.errors)
        if collect:
            result.append_failed_row(dict(enumerate(cells)), row.validation_error)
