"""What stands for a shipper in a report that others read (UNC 0619B)."""

import hmac
from collections import Counter
from collections.abc import Iterable
from textwrap import wrap

DIGITS = 12
_IN_FULL = 76


def pseudonyms(key: bytes, codes: Iterable[str], digits: int = DIGITS) -> dict[str, str]:
    """Each comes from the key and that shipper's code alone, so none moves when others come and go.

    They are digits, which cannot happen to spell a shipper's code. Two that would be alike are both given in full.
    """
    full = {code: f"{int.from_bytes(hmac.digest(key, code.encode(), 'sha256')):078}"[-_IN_FULL:] for code in codes}
    uses = Counter(number[:digits] for number in full.values())
    chosen = {code: number[:digits] if uses[number[:digits]] == 1 else number for code, number in full.items()}
    return {code: "-".join(("P", *wrap(number, 4))) for code, number in chosen.items()}
