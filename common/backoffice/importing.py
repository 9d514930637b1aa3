"""django-import-export's upload, preview and confirm, with Pawl's intake in place of its readers.

A file goes to the loader as it is, since a dataset would hold all of it in memory and lose its published form.
"""

from datetime import datetime
from pathlib import Path
from typing import Any

from django import forms
from django.contrib import messages
from django.core import signing
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.http import FileResponse, HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.decorators import method_decorator
from django.views.decorators.http import require_POST
from import_export.admin import ImportMixin
from import_export.signals import post_import

from common import export
from common.backoffice.actions import Form, view
from common.backoffice.confirming import say_effects
from common.backoffice.fact_forms import REASON_HELP
from common.backoffice.lists import ListAdmin
from common.downloads import sheet_response
from common.errors import Fault, FileRefused, Refusal
from common.intake import grouped, limits
from common.resources import RESOURCES, FactResource
from common.roles import may_act
from common.services import effects, overwriting, uploads
from common.services.loading import KINDS, FileKind, LoadResult, load_file
from common.services.rows import Rows
from common.services.versions import label_of, show_value

FAULTS_LISTED = 20
FAULTS_FOR_A_CAUSE = 5
CAUSES_LISTED = 30
WARNINGS_LISTED = 20
GONE = "That upload is no longer waiting: it was loaded, cancelled or left too long. Upload the file again if need be."


class UploadForm(Form):
    import_file = forms.FileField(
        label="File",
        help_text=f"CSV or a workbook, however it was saved: up to {limits.FILE_BYTES // limits.MB:,} MB and "
        f"{limits.ROWS:,} rows. You will see what it changes before anything is stored.",
    )
    reason = forms.CharField(max_length=500, required=False, help_text=f"Optional. {REASON_HELP}")
    pass_breaker = forms.BooleanField(
        label="Pass the market breaker",
        required=False,
        help_text="For history that is known to be right: load quantities above the breaker, and do not hold them.",
    )


class ConfirmForm(Form):
    pass_breaker = forms.BooleanField(widget=forms.HiddenInput, required=False)
    import_file_name = forms.CharField(widget=forms.HiddenInput)
    original_file_name = forms.CharField(widget=forms.HiddenInput)
    reason = forms.CharField(widget=forms.HiddenInput, required=False)
    previewed_at = forms.DateTimeField(widget=forms.HiddenInput, required=False)


def _passes_breaker(request: HttpRequest) -> bool:
    """The upload and its confirmation both say."""
    return bool(forms.BooleanField().to_python(request.POST.get("pass_breaker")))


class ImportAdmin(ImportMixin, ListAdmin):
    rows: Rows
    has_breaker = False
    """Its rows may be held for being above the market breaker."""
    import_export_change_list_template = None
    import_template_name = "backoffice/import.html"
    confirm_form_class = ConfirmForm
    import_file_name_max_age = uploads.KEPT_SECONDS

    def get_resource_classes(self, request: HttpRequest) -> list[type[FactResource]]:
        """The library would make one from the model, which would write without the checks."""
        return [RESOURCES[kind.name] for kind in self._kinds() if kind.name in RESOURCES]

    def has_import_permission(self, request: HttpRequest) -> bool:
        return may_act(request.user, self.editors)

    def import_action(self, request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        if not self.has_import_permission(request):
            raise PermissionDenied
        form = UploadForm(*((request.POST, request.FILES) if request.method == "POST" else ()))
        if not form.is_valid():
            return self._import_page(request, form=form)
        upload, reason = form.cleaned_data["import_file"], form.cleaned_data["reason"]
        try:
            path = uploads.keep(upload.chunks())
        except Refusal as refusal:
            form.refuse(refusal)
            return self._import_page(request, form=form)
        return self._offer(request, path, upload.name, reason)

    def _offer(self, request: HttpRequest, path: Path, name: str, reason: str) -> HttpResponseBase:
        waiting = False
        try:
            intake = self._load(request, path, name, reason, dry_run=True)
            waiting = intake.is_kept
        except Refusal as refusal:
            return self._refused(request, name, reason, refusal)
        finally:
            if not waiting:
                path.unlink(missing_ok=True)
        signed = self._signer(request).sign(path.name)
        confirm = ConfirmForm(initial={"import_file_name": signed, "original_file_name": name, "reason": reason})
        confirm.initial["previewed_at"] = intake.load.at.isoformat()
        next_step = {"confirm_form": confirm} if waiting else {"form": UploadForm()}
        return self._import_page(request, **next_step, **self._preview(intake))

    @method_decorator(require_POST)
    def process_import(self, request: HttpRequest, **kwargs: Any) -> HttpResponseBase:
        if not self.has_import_permission(request):
            raise PermissionDenied
        form = self.create_confirm_form(request)
        path = self._waiting(request, form.cleaned_data["import_file_name"]) if form.is_valid() else None
        if path is None:
            messages.error(request, GONE)
            return redirect(f"admin:{self._route('import')}")
        name, reason = form.cleaned_data["original_file_name"], form.cleaned_data["reason"]
        try:
            if "cancel" in request.POST:
                messages.info(request, f"{name} was not loaded.")
            else:
                with effects.watching() as seen:
                    counts = self._confirm(request, path, name, reason, form.cleaned_data["previewed_at"]).counts()
                messages.success(request, f"Loaded {name}: {counts}.")
                say_effects(request, seen)
                post_import.send(sender=None, model=self.model)
        except overwriting.Overtaken as refusal:
            messages.warning(request, str(refusal))
            with path.open("rb") as file:
                return self._offer(request, uploads.keep(file), name, reason)
        except Refusal as refusal:  # The facts have changed since the preview.
            return self._refused(request, name, reason, refusal)
        finally:
            path.unlink(missing_ok=True)
        return redirect(f"admin:{self._route('changelist')}")

    @view(detail=False)
    def import_template(self, request: HttpRequest) -> HttpResponseBase:
        return sheet_response(
            Rows(self._kind(request)).template(), "xlsx" if request.GET.get("format") == "xlsx" else "csv"
        )

    @view(detail=False)
    def import_faults(self, request: HttpRequest) -> HttpResponseBase:
        path = self._waiting(request, request.GET.get("list", ""))
        if path is None:
            raise Refusal("That list of faults is no longer kept. Upload the file again to see them.", code="stale")
        return FileResponse(path.open("rb"), as_attachment=True, filename=f"{self._kind(request).name}-faults.csv")

    def _kinds(self) -> list[FileKind]:
        """The list's own kind of file, then any other that writes the same facts."""
        own = self.rows.kind
        return [own, *(kind for kind in KINDS.values() if kind.model is own.model and kind.name != own.name)]

    def _kind(self, request: HttpRequest) -> FileKind:
        return next((kind for kind in self._kinds() if kind.name == request.GET.get("kind")), self.rows.kind)

    def _load(self, request: Any, path: Path, name: str, reason: str, *, dry_run: bool) -> LoadResult:
        options: dict[str, Any] = {"source": name, "reason": reason, "pass_breaker": _passes_breaker(request)}
        return load_file(self._kind(request), path, user=request.user, dry_run=dry_run, **options)

    @transaction.atomic
    def _confirm(self, request: Any, path: Path, name: str, reason: str, previewed_at: datetime | None) -> LoadResult:
        intake = self._load(request, path, name, reason, dry_run=False)
        if previewed_at:
            overwriting.check_none_since(intake.load, previewed_at)
        return intake

    def _signer(self, request: HttpRequest) -> signing.TimestampSigner:
        """A kept file's name holds only for the user who uploaded it, and for this model."""
        return signing.TimestampSigner(salt=f"upload:{self.opts.label}:{request.user.pk}")

    def _waiting(self, request: HttpRequest, signed: str) -> Path | None:
        try:
            return uploads.kept(self._signer(request).unsign(signed, max_age=self.import_file_name_max_age))
        except signing.BadSignature:
            return None

    def _import_page(self, request: HttpRequest, **context: Any) -> HttpResponseBase:
        warnings, kind = context.get("warnings", []), self._kind(request)
        if "form" in context and not self.has_breaker:
            del context["form"].fields["pass_breaker"]
        if "confirm_form" in context:
            context["confirm_form"].initial["pass_breaker"] = _passes_breaker(request)
        context |= {
            "layout": kind.layout,
            "other_kinds": [other.name for other in self._kinds() if other is not kind],
            "warnings": warnings[:WARNINGS_LISTED],
            "more_warnings": len(warnings[WARNINGS_LISTED:]),
        }
        what = self.opts.verbose_name_plural if kind is self.rows.kind else kind.name.replace("-", " ")
        return self.render(request, self.import_template_name, f"Import {what}", context)

    def _refused(self, request: HttpRequest, name: str, reason: str, refusal: Refusal) -> HttpResponseBase:
        if not isinstance(refusal, FileRefused):
            refusal = FileRefused([Fault(None, "", "", str(refusal))])
        faults = refusal.faults
        rows = ((fault.row, fault.column, fault.value, fault.cause) for fault in faults)
        kept = uploads.keep(export.csv_chunks(export.Sheet("faults", ("row", "column", "value", "cause"), rows), True))
        causes = grouped(faults) if len(faults) > FAULTS_LISTED else []
        return self._import_page(
            request,
            form=UploadForm(initial={"reason": reason}),
            source=name,
            refusal=refusal,
            warnings=refusal.warnings,
            causes=[(cause, len(found), found[:FAULTS_FOR_A_CAUSE]) for cause, found in causes[:CAUSES_LISTED]],
            more_causes=len(causes[CAUSES_LISTED:]),
            fault_list=self._signer(request).sign(kept.name),
        )

    def _preview(self, intake: LoadResult) -> dict[str, Any]:
        """The sampled rows, in the columns that any of them fills. A cell is what it was, if it differs, and is."""
        sides = [side for change in intake.sample for side in (change.before or {}, change.after)]
        fields = [
            field
            for field in self.opts.concrete_fields
            if any(side.get(field.name) not in (None, "") for side in sides)
        ]
        corrected: list[Any] = []
        added: list[Any] = []
        for change in intake.sample:
            before, after = (
                [show_value(field, side.get(field.name)) or "–" for field in fields]
                for side in (change.before or change.after, change.after)
            )
            cells = [(old if old != new else "", new) for old, new in zip(before, after, strict=True)]
            (corrected if change.before else added).append((change.row, cells))
        # A kind with a summary counts more than its rows, as `reads` does its rejections.
        changed, new = (None, None) if intake.summary else (intake.load.changed, intake.load.added)
        return {
            "load": intake.load,
            "published": intake.published,
            "summary": intake.summary,
            "held": len(intake.held),
            "effect": intake.effect,
            "exhibits": intake.exhibits,
            "warnings": intake.warnings,
            "headings": [label_of(field) for field in fields],
            "samples": [("To be corrected", changed, corrected), ("To be added", new, added)],
        }
