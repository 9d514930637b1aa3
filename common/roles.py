"""The roles of the back office. Each is a group of users; what it may do is declared beside each screen."""

from collections.abc import Collection
from enum import StrEnum
from typing import Any

from django.contrib.auth.models import Group, User
from django.db.models import Q, QuerySet


class Role(StrEnum):
    OPERATOR = "Operator"
    APPROVER = "Billing approver"
    FINANCE = "Finance"
    TRANSPORTER = "Transporter"
    AUDITOR = "Auditor"


Roles = Collection[str]
ADMINISTRATOR: Roles = ("Administrator",)
"""No group: superusers alone."""
OPERATOR, APPROVER, FINANCE, TRANSPORTER, AUDITOR = Role


def roles_of(user: Any) -> frozenset[Role]:
    """A superuser has them all. They are read once for each request's user."""
    if not (user.is_active and user.is_staff):
        return frozenset()
    if not hasattr(user, "pawl_roles"):
        names = set(Role) if user.is_superuser else set(user.groups.values_list("name", flat=True))
        user.pawl_roles = frozenset(role for role in Role if role in names)
    return user.pawl_roles


def may_act(user: Any, roles: Roles) -> bool:
    held = roles_of(user)
    return not held.isdisjoint(roles) or bool(held and roles == ADMINISTRATOR and user.is_superuser)


def users_with(roles: Roles) -> QuerySet[User]:
    """All who may act in any of these roles."""
    able = User.objects.filter(Q(groups__name__in=roles) | Q(is_superuser=True), is_active=True, is_staff=True)
    return able.distinct().order_by("username")


def may_read(user: Any, roles: Roles) -> bool:
    """An auditor reads whatever any role can."""
    return may_act(user, (*roles, AUDITOR))


def install() -> None:
    for role in Role:
        Group.objects.get_or_create(name=role.value)
