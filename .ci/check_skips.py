"""Fails if any test was skipped in every run that had it. Its arguments are the runs' JUnit files.

A test may skip the database that it is not about, but a missing program must not pass for success.
"""

import sys
from xml.etree import ElementTree

BEYOND_CI = "A tmpfs is not allowed here"
"""Only the kernel can grant this, so it is reported and does not fail."""


def never_run(paths: list[str]) -> dict[str, str]:
    """Each such test, and the last reason that it gave."""
    ran, skipped = set(), {}
    for path in paths:
        for case in ElementTree.parse(path).iter("testcase"):
            name = f"{case.get('classname')}::{case.get('name')}"
            if (skip := case.find("skipped")) is None:
                ran.add(name)
            else:
                skipped[name] = skip.get("message", "")
    print(f"{len(ran):,} tests ran on one database or both.")
    return {name: reason for name, reason in skipped.items() if name not in ran}


if __name__ == "__main__":
    found = never_run(sys.argv[1:])
    for name, reason in found.items():
        print(f"Never run: {name}: {reason}")
    sys.exit(any(not reason.startswith(BEYOND_CI) for reason in found.values()))
