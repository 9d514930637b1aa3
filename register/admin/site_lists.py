"""What every list of rows that belong to sites shares."""

from typing import Any

from django.http import HttpRequest

from common.backoffice.lists import ListAdmin
from register.services.sites.overview import matching


class BySiteAdmin(ListAdmin):
    """Searches by MPRN or name."""

    site_path = "site"
    search_fields = ("site__mprn",)
    search_help_text = "MPRN, site name or postcode"

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        return (queryset.filter(matching(search_term, self.site_path)) if search_term.strip() else queryset), False
