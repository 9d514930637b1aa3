from register.models import Notice
from tests.api.walk import OURS, TODAY, Call, example, more_sites


@example("me", rival=200)
def me(mprn):
    return Call("me/")


@example("supply-points", rival=200, grow=more_sites)
def supply_points(mprn):
    return Call("supply-points/")


@example("supply-point", rival=404, successor=200)
def supply_point(mprn):
    return Call(f"supply-points/{mprn}/")


def more_notices(count):
    about = {"shipper_id": "AAA", "kind": "ratchet", "day": TODAY, "site_id": OURS, "subject": OURS}
    Notice.objects.bulk_create(Notice(key=f"{count}:{number}", **about) for number in range(count))


@example("notices", rival=200, grow=more_notices)
def notices(mprn):
    more_notices(2)
    return Call("notices/")


@example("class-changes", "POST", status=201, rival=404, former=404, successor=201)
def class_change(mprn):
    return Call(f"supply-points/{mprn}/class-changes/", {"product_class": 3, "effective_from": "2026-04-01"})
