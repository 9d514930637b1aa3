"""The frame round every screen: the menu, the home page, search and banners."""

from functools import partial
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import URLPattern, path, reverse
from unfold.sites import UnfoldAdminSite

from common.backoffice import registry
from common.clock import real_today, today
from common.roles import may_act, may_read, roles_of

LONGEST_SEARCH = 100


class PawlSite(UnfoldAdminSite):
    def get_urls(self) -> list[Any]:
        # Pawl has no public site to view things on, and its lists are too long for drop-downs.
        return [url for url in super().get_urls() if getattr(url, "name", "") not in ("view_on_site", "autocomplete")]

    def extra_urls(self) -> list[URLPattern]:
        return [path(page.route, self.admin_view(partial(self._open, page)), name=page.name) for page in registry.PAGES]

    def extra_context(self, context: dict[str, Any], request: HttpRequest) -> dict[str, Any]:
        if not self.has_permission(request):
            return context
        as_of = today()
        frame = {"menu": self.menu(request), "banners": registry.answers(registry.BANNERS, request)}
        return {**context, **frame, "today": as_of, "today_is_frozen": as_of != real_today()}

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> list[Any]:
        """The menu stands in for the list of apps."""
        return []

    def app_index(self, request: HttpRequest, app_label: str, extra_context: Any = None) -> HttpResponseBase:
        return redirect("admin:index")

    def menu(self, request: HttpRequest) -> list[dict[str, Any]]:
        links = [
            (admin.menu, reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist"))
            for model, admin in self._registry.items()
            if getattr(admin, "menu", None) and admin.has_view_permission(request)
        ]
        links += [
            (page.menu, reverse(f"admin:{page.name}"))
            for page in registry.PAGES
            if page.menu and may_read(request.user, page.roles)
        ]
        links.sort(key=lambda entry: (registry.MENU_GROUPS.index(entry[0].group), entry[0].order, entry[0].title))
        here = max((url for _, url in links if request.path.startswith(url)), key=len, default=None)
        groups: dict[str, dict[str, Any]] = {}
        for menu, url in links:
            # A short menu is shown whole; a long one opens only where the user is.
            group = groups.setdefault(menu.group, {"title": menu.group, "links": [], "open": len(links) <= 16})
            group["links"].append({"title": menu.title, "icon": menu.icon, "url": url, "here": url == here})
            is_usual = len(groups) == 1 or menu.group in roles_of(request.user)
            group["open"] |= url == here or (here is None and is_usual)
        return list(groups.values())

    def index(self, request: HttpRequest, extra_context: Any = None) -> HttpResponseBase:
        panels = registry.panels(request, today())
        context = {
            "busy": [panel for panel in panels if panel.count],
            "clear": [panel for panel in panels if not panel.count],
            "roles": sorted(roles_of(request.user)),
        }
        return registry.render_page(request, "backoffice/home.html", "Today’s work", context)

    def search(self, request: HttpRequest, extra_context: Any = None) -> HttpResponseBase:
        text = " ".join(request.GET.get("q", "").replace("\0", "").split())[:LONGEST_SEARCH]
        items = [item for found in registry.answers(registry.FINDERS, request, text) for item in found] if text else []
        if len(items) == 1:
            return redirect(items[0].url)
        return registry.render_page(request, "backoffice/search.html", "Search", {"sought": text, "items": items})

    def _open(self, page: registry.Page, request: HttpRequest, **arguments: Any) -> HttpResponseBase:
        if not (may_read if request.method in ("GET", "HEAD") else may_act)(request.user, page.roles):
            raise PermissionDenied
        return page.function(request, **arguments)
