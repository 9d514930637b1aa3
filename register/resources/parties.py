"""The `shippers` and `networks` files."""

import polars as pl
from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from common.intake import Column, Layout, Table, cells
from common.resources import FactResource
from common.services.loading import FileKind, LoadResult, register
from common.services.storing import drop_faulty, given, store
from register.models import Network, Shipper
from register.resources.checks import known_networks

ADDRESS = Column("address", cells.Text(500), required=False)
VAT_NUMBER = Column("vat_number", cells.Text(30), required=False, aliases=("VAT", "VAT no", "VAT registration"))


def _apply_shippers(table: Table, intake: LoadResult) -> None:
    # The code goes into addresses of pages and names of files.
    odd = ~pl.col("code").str.contains(r"^[A-Z0-9][A-Z0-9_-]*$")
    frame = drop_faulty(given(table), odd, "code", "A code is letters, digits, hyphens and underscores.", intake)
    for row, email in table.frame.select("row", "email").drop_nulls().iter_rows():
        try:
            validate_email(email)
        except ValidationError:
            intake.fault(row, "email", email, "This is not an e-mail address. Give one address.")
    store(Shipper, frame, ["code"], intake)


def _apply_networks(table: Table, intake: LoadResult) -> None:
    store(Network, known_networks(given(table), intake, "code"), ["code"], intake)


_SHIPPER_COLUMNS = (
    Column("code", cells.Code(), aliases=("shipper", "shipper code", "short code", "shipper short code")),
    Column("name", cells.Text(), aliases=("shipper name",)),
    ADDRESS,
    VAT_NUMBER,
    Column("email", cells.Text(254), required=False, aliases=("email address",), help="Where notices are sent."),
)
_NETWORK_COLUMNS = (
    Column("code", cells.Code(), aliases=("network", "network code")),
    Column("name", cells.Text(), required=False, aliases=("network name",)),
    Column("transporter", cells.Text(), required=False, help="The company that owns the network."),
    ADDRESS,
    VAT_NUMBER,
    Column("bank_details", cells.Text(500), required=False, help="Printed on invoices."),
)
SHIPPERS = register(FileKind(Layout("shippers", _SHIPPER_COLUMNS, key=("code",)), Shipper, _apply_shippers))
NETWORKS = register(FileKind(Layout("networks", _NETWORK_COLUMNS, key=("code",)), Network, _apply_networks))


class ShipperResource(FactResource):
    kind = SHIPPERS


class NetworkResource(FactResource):
    kind = NETWORKS
