"""The published networks and zones, and the product classes."""

import csv
from importlib.resources import files

from register.models import ExitZone, Ldz, Network, ProductClass

PRODUCT_CLASSES = {
    1: "Daily metered, read by the transporter. Mandatory above an AQ of 58,600,000 kWh.",
    2: "Daily metered by choice, read by the shipper.",
    3: "Daily reads, sent in batches.",
    4: "Periodic reads: monthly above an AQ of 293,000 kWh.",
}


def install() -> None:
    """Add what is missing, and leave alone what an operator has changed."""
    for number, description in PRODUCT_CLASSES.items():
        ProductClass.objects.get_or_create(number=number, defaults={"description": description})
    for row in csv.DictReader((files("register") / "data" / "exit-zones.csv").read_text("utf-8").splitlines()):
        names = {"name": row["network_name"], "transporter": row["transporter"]}
        Network.objects.get_or_create(code=row["network"], defaults=names)
        Ldz.objects.get_or_create(code=row["ldz"], defaults={"network_id": row["network"]})
        ExitZone.objects.get_or_create(code=row["exit_zone"], defaults={"ldz_id": row["ldz"]})
