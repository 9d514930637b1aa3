"""Log-ins and their roles. Only an administrator (a superuser) changes them; an auditor can read them."""

from typing import Any

from axes.utils import reset
from django.contrib import admin
from django.contrib.auth.admin import UserAdmin as BaseUserAdmin
from django.contrib.auth.models import Group, User
from django.db.models import QuerySet
from django.http import HttpRequest
from django.shortcuts import redirect
from simple_history.admin import SimpleHistoryAdmin
from unfold.admin import TabularInline
from unfold.forms import AdminPasswordChangeForm, UserChangeForm, UserCreationForm
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget

from common.backoffice import Menu, may_read, step, url_of
from common.backoffice.lists import ListAdmin, choice_filter
from common.roles import ADMINISTRATOR, Role
from register.models.access import NetworkAccess

admin.site.unregister([User, Group])


class NetworkAccessInline(TabularInline):
    model = NetworkAccess
    extra = 0

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return may_read(request.user, ADMINISTRATOR)


@admin.register(User)
class UserAdmin(SimpleHistoryAdmin, BaseUserAdmin, ListAdmin):  # type: ignore[misc]
    editors = ADMINISTRATOR
    menu = Menu("System", "Log-ins", "badge", order=90)
    form, add_form, change_password_form = UserChangeForm, UserCreationForm, AdminPasswordChangeForm
    inlines = [NetworkAccessInline]
    list_display = ("username", "roles", "is_active", "last_login")
    list_filter = (choice_filter("role", "role", lambda: Role, lambda users, name: users.filter(groups__name=name)),)
    filter_horizontal = ()
    change_form_outer_before_template = "backoffice/list_buttons.html"
    add_fieldsets = ((None, {"fields": ("username", "password1", "password2", "groups")}),)

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        if obj is None:
            return self.add_fieldsets
        secret = ("password",) if self.has_change_permission(request) else ()
        fields = ("username", *secret, "first_name", "last_name", "email", "groups", "is_superuser", "is_active")
        return ((None, {"fields": fields}),)

    def history_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        self.find(request, object_id)
        return super().history_view(request, object_id, *args, **kwargs)

    def history_form_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        """The list of changes says it all, and an old version is never restored."""
        return redirect(url_of(self.find(request, object_id), "history"))

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        # An API token has a user of its own, to author its changes, which must never become a log-in.
        return super().get_queryset(request).filter(token=None).prefetch_related("groups")

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        return db_field.formfield(label="Roles", help_text="", widget=UnfoldAdminCheckboxSelectMultipleWidget)

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        buttons = self.buttons(request, context["original"]) if context["original"] else []
        return super().render_change_form(request, {**context, "buttons": buttons}, *args, **kwargs)

    def save_model(self, request: HttpRequest, obj: User, form: Any, change: bool) -> None:
        obj.is_staff = True  # The back office is all that a log-in is for.
        super().save_model(request, obj, form, change)

    def roles(self, user: User) -> str:
        return ", ".join(["Administrator"] * user.is_superuser + [group.name for group in user.groups.all()])

    @step("Unlock", roles=ADMINISTRATOR, icon="lock_open", tone="", prompt="Forget this log-in’s failed attempts.")
    def unlock(self, request: HttpRequest, user: User, data: dict[str, Any]) -> str:
        reset(username=user.username)
        return f"{user.username} can try again."
