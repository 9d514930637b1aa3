"""Builds the demo, all or nothing."""

import secrets

from django.contrib.auth.models import Group, User

from common.errors import Refusal
from common.models import Installation
from common.roles import Role
from common.services.jobs import Progress
from common.services.loading import changing_facts
from pawl.demo import billing, market, metering
from pawl.demo.stage import LOG_INS, TODAY, TRANSPORTER_NETWORKS, Stage
from pawl.demo.stories import STORIES, api
from pawl.install import holds_data, install
from register.models.access import NetworkAccess

ADMINISTRATOR = "admin"


def build(progress: Progress) -> None:
    """A database that already holds the demo is left as its user has it."""
    install()
    with changing_facts():
        if Installation.objects.get().is_demo:
            return
        if holds_data():
            raise Refusal(
                "This database holds other data, so the demo will not be put in it. "
                "Set PAWL_HOME to a new folder, and leave DATABASE_URL unset."
            )
        Installation.objects.update(is_demo=True, frozen_on=TODAY)
        _add_users()
        scenes = sorted(_staged().scenes, key=lambda scene: scene[:2])
        for done, (_, _, scene) in enumerate(scenes, start=1):
            scene()
            progress(done, len(scenes))


def new_passwords() -> dict[str, str]:
    """Only hashes are stored, so each start of the demo makes them afresh."""
    passwords = {name: secrets.token_urlsafe(9) for name in (*LOG_INS.values(), ADMINISTRATOR)}
    for user in User.objects.filter(username__in=passwords):
        user.set_password(passwords[user.username])
        user.save()
    return passwords


def greetings() -> list[str]:
    return api.greet()


def _staged() -> Stage:
    stage = Stage()
    market.populate(stage)
    for story in STORIES:
        story.tell(stage)
    metering.meter(stage)
    billing.bill(stage)
    return stage


def _add_users() -> None:
    User.objects.create_superuser(ADMINISTRATOR)
    for role, name in LOG_INS.items():
        user = User.objects.create_user(name, is_staff=True)
        user.groups.add(Group.objects.get(name=role.value))
        for network in TRANSPORTER_NETWORKS if role == Role.TRANSPORTER else ():
            NetworkAccess.objects.create(user=user, network_id=network)
