from datetime import date, datetime
from typing import Any

from django.core.management.base import CommandParser
from django.utils import timezone
from rich import box
from rich.table import Table

from common.errors import Refusal
from common.text import show_day
from pawl.management.base import PawlCommand, day
from register.models.tokens import Token
from register.services.access import tokens


class Command(PawlCommand):
    help = "Prints a new API token for a shipper, once. Also lists and revokes its tokens."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("shipper", metavar="SHIPPER", help="The shipper's code.")
        parser.add_argument("--name", default="", help="The system that will use it.")
        parser.add_argument("--read-only", action="store_true", help="It can change nothing.")
        parser.add_argument("--expires", type=day, metavar="DATE", help="The last day on which it works.")
        instead = parser.add_mutually_exclusive_group()
        instead.add_argument("--list", action="store_true", help="Show the shipper's tokens, and make none.")
        instead.add_argument("--revoke", metavar="PREFIX", help="Revoke the token that starts so, and make none.")

    def run(self, as_of: date, **options: Any) -> None:
        shipper, now = options["shipper"], timezone.now()
        making = not options["list"] and options["revoke"] is None
        if making:
            scope = Token.Scope.READ_ONLY if options["read_only"] else Token.Scope.READ_WRITE
            _, secret = tokens.issue(shipper, now=now, name=options["name"], scope=scope, last_day=options["expires"])
            self.stdout.write(secret)
        elif options["name"] or options["read_only"] or options["expires"]:
            raise Refusal("--name, --read-only and --expires are for a new token, not for --list or --revoke.")
        elif options["list"]:
            self.show(tokens.shipper_code(shipper), now)
        else:
            token = tokens.named(shipper, options["revoke"])
            tokens.revoke(token, now=now)
            self.stdout.write(f"Revoked {token.prefix}.")

    def show(self, shipper: str, now: datetime) -> None:
        table = Table("Prefix", "Name", "Scope", "State", "Made", "Works until", "Last used", box=box.SIMPLE_HEAD)
        for token in Token.objects.filter(shipper=shipper).order_by("pk"):
            made, used = (timezone.localdate(at) if at else None for at in (token.created_at, token.last_used_at))
            shown = [show_day(one) if one else "-" for one in (made, token.last_day, used)]
            table.add_row(token.prefix, token.name, token.scope, token.state(now), *shown)
        self.print_table(table)
