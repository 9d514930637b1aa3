from tests.api.client import Api
from tests.api.walk import Call, example, more_sites


def send(mprns):
    """An error value for a day that AAA held. Gives the first one's held change."""
    rows = [{"mprn": mprn, "gas_day": "2025-12-12", "kwh": 16_777_215} for mprn in mprns]
    return Api().post("quantities/", rows).json()["rows"][0]["held_change"]


@example("held-changes", rival=200, grow=lambda count: send(more_sites(count)))
def held_changes(mprn):
    send([mprn])
    return Call("held-changes/")


@example("held-change", rival=404)
def held_change(mprn):
    return Call(f"held-changes/{send([mprn])}/")
