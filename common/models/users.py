"""Who had which role, and who gave it to them."""

from django.contrib.auth.models import User
from simple_history import register

from common.models.history import History

register(User, app="common", records_class=History, excluded_fields=["password", "last_login"], m2m_fields=["groups"])
