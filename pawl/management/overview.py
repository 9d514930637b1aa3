"""What `pawl help` prints. It needs no settings, so it works before Pawl is set up."""

COMMANDS = {
    "Try Pawl": {
        "demo": "Build a made-up market, bill its winter, and serve it",
        "price": "Work out one site's charges, and what a ratchet would cost",
    },
    "Set up and run": {
        "init": "Create the database, or migrate it after an upgrade",
        "createsuperuser": "Make the first log-in",
        "changepassword": "Change a log-in's password",
        "token": "Make, list or revoke a shipper's API tokens",
        "serve": "Serve the back office and the API",
        "tick": "Do the jobs and daily work that are due, once, as from cron",
    },
    "Load and bill": {
        "load": "Load a file, such as shippers, supply points or quantities",
        "undo": "Reverse a whole load, after showing what that would do",
        "decide": "Show, accept or reject quantities and reads that were held",
        "bill": "Make and issue the invoices for a month or several",
        "report": "Write a report as CSV, XLSX or JSON",
        "import": "Load a file through a django-import-export resource",
        "export": "Write out stored rows, in the layout that loads",
    },
    "Settle energy": {
        "nominate": "Forecast each shipper's gas for the day ahead",
        "settle": "Share each day's gas between the shippers",
        "aq": "Recalculate sites' annual quantities from their meter reads",
    },
    "Analyse": {
        "advise": "Find the daily capacity that would cost a site least",
        "compare": "Price past months under other ratchet rules",
        "check-invoice": "Compare someone else's invoice lines with Pawl's figures",
    },
    "Check and maintain": {
        "check": "Check the settings; add --deploy for production",
        "verify": "Check the books against their seal and the facts",
        "rebuild": "Work out registrations and ratchets again from the facts",
        "move": "Copy a SQLite installation into PostgreSQL",
    },
}


def overview() -> str:
    lines = ["Usage: pawl COMMAND [OPTIONS]", "", "Pawl bills ratchet and capacity charges for GB gas networks."]
    for job, commands in COMMANDS.items():
        lines += ["", f"{job}:", *(f"  {name:<16} {purpose}" for name, purpose in commands.items())]
    lines += ["", "`pawl COMMAND --help` lists a command's options."]
    lines += ["`pawl help --all` also lists the commands of Django and its add-ons."]
    return "\n".join(lines)
