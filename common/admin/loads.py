"""Who loaded which file, and when."""

from django.contrib import admin
from django.utils.formats import localize
from django.utils.timezone import localtime

from common.backoffice import OPERATOR, Menu
from common.backoffice.lists import ListAdmin, choice_filter
from common.models import Load
from common.services.loading import KINDS


@admin.register(Load)
class LoadAdmin(ListAdmin):
    viewers = (OPERATOR,)
    menu = Menu("System", "Loads", "upload_file", 10)
    list_display = ("source", "kind", "loaded", "author", "added", "changed", "unchanged", "reason")
    list_filter = (choice_filter("kind", "kind", lambda: sorted(KINDS)),)
    list_select_related = ("user",)
    search_fields = ("source", "reason", "=sha256")
    search_help_text = "File name or reason"
    fields = ("source", "kind", "loaded", "author", "reason", "added", "changed", "unchanged", "sha256")
    ordering = ("-pk",)
    sortable_by = ()

    @admin.display(description="When")
    def loaded(self, load: Load) -> str:
        return localize(localtime(load.at))

    @admin.display(description="By")
    def author(self, load: Load) -> str:
        return str(load.user or "No log-in")
