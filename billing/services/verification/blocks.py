"""Hashes an invoice's lines a block at a time, so that issue need read none, and compares them later.

The upgrade's migration calls this, so every query names its columns: those of a later release are not there yet.
"""

import base64
import json
import zlib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from itertools import zip_longest
from typing import Any, NamedTuple

import polars as pl
from django.db.models import Count, F, Q, QuerySet, TextField
from django.db.models.functions import Cast

from billing.models import Line, Run
from billing.models.seals import LineBlock
from billing.rules.verification.seals import LINE_FIELDS, NULL, VERSION, digest_of, line_text
from common import db
from common.text import show_day

LINES_AT_ONCE = 100_000
UNKNOWN = "?"
_AS_TEXT = ("kwh", "rate", "amount_pence", "working", "original", "due_in")
"""SQLite would let anything be put in these, and it must be found rather than trip the reading."""


class Block(NamedTuple):
    invoice: int
    first: str
    version: int
    lines: int
    sha256: str


def hash_written(lines: pl.DataFrame, run: Run) -> None:
    """For a shard that has just written all of a run's own charges at its sites. It saves reading them back."""
    if lines.is_empty():
        return
    lines = lines.with_columns(due_in=pl.lit(_run_name(run.type, run.month)))
    rows = lines.select("invoice", "site", text=line_text(lines, VERSION))
    _store((invoice, own) for (invoice,), own in rows.partition_by("invoice", as_dict=True).items())


def hash_stored(invoices: Collection[int], cuts: Sequence[str] = (), version: int = VERSION) -> None:
    """Hash these invoices' lines as they now stand. `cuts` are the MPRNs at which a block must end."""
    LineBlock.objects.filter(db.among("invoice", invoices)).delete()
    for invoice in invoices:
        firsts = sorted({"", *cuts, *_cuts(invoice)})
        for first, end in zip_longest(firsts, firsts[1:], fillvalue=""):
            if (rows := _read(invoice, first, end, version)).height:
                _store([(invoice, rows)], version)


def blocks_of(invoices: Collection[int]) -> dict[int, list[Block]]:
    found = defaultdict(list)
    for row in sorted(db.fetch(LineBlock.objects.filter(db.among("invoice", invoices)).values_list(*Block._fields))):
        found[row[0]].append(Block(*row))
    return found


def summary(blocks: Sequence[Block]) -> dict[str, Any]:
    """What an invoice's record says of its lines."""
    return {"lines": sum(block.lines for block in blocks), "lines_sha256": digest_of(block.sha256 for block in blocks)}


def altered(invoice: int, blocks: Sequence[Block]) -> Iterator[str]:
    """How the invoice's lines differ from those that were hashed."""
    if not blocks:
        if Line.objects.filter(invoice=invoice).exists():
            yield "the digests of its lines have been deleted"
        return
    # The first block reaches back and the last on, so a line that was added falls in one of them.
    edges = ["", *(block.first for block in blocks[1:]), ""]
    for places in _read_together(blocks):
        rows = _read(invoice, edges[places[0]], edges[places[-1] + 1], blocks[places[0]].version).sort("site")
        starts = [*rows["site"].search_sorted(pl.Series([edges[place] for place in places]), "left"), rows.height]
        for place, start, end in zip(places, starts, starts[1:], strict=False):
            texts = rows["text"][start:end].sort().to_list()
            if digest_of(texts) != blocks[place].sha256:
                yield from _named(blocks[place], texts)


def _read_together(blocks: Sequence[Block]) -> Iterator[list[int]]:
    places: list[int] = []
    lines = 0
    for place, block in enumerate(blocks):
        if places and lines + block.lines > LINES_AT_ONCE:
            yield places
            places, lines = [], 0
        places.append(place)
        lines += block.lines
    yield places


def _cuts(invoice: int) -> Iterator[str]:
    lines = Line.objects.filter(invoice=invoice).exclude(site=None)
    if lines.count() > LINES_AT_ONCE:
        held = 0
        for mprn, count in lines.values_list("site").annotate(Count("pk")).order_by("site_id").iterator():
            if held + count > LINES_AT_ONCE:
                held = 0
                yield mprn
            held += count


def _read(invoice: int, first: str, end: str, version: int) -> pl.DataFrame:
    """The `site` and `text` of each line from one MPRN up to another. A blank is no bound."""
    lines = Line.objects.filter(invoice=invoice)
    if first:
        lines = lines.filter(site__gte=first)
    if end:
        lines = lines.filter(Q(site__lt=end) if first else Q(site__lt=end) | Q(site=None))
    names = LINE_FIELDS[version]
    columns = [Cast(name, TextField()) if name in _AS_TEXT else F(name) for name in names]
    found = db.fetch_frame(lines.values_list(*columns), dict.fromkeys(names, pl.String))
    # Ids depend on the order in which shards ended, so what they refer to is put in words.
    kept = Run.objects.kept().values_list("pk", "type", "month")
    runs = {str(pk): _run_name(run_type, month) for pk, run_type, month in kept}
    found = found.with_columns(_in_words("due_in", runs), _in_words("original", _originals(lines)))
    return found.select(pl.col("site").fill_null(""), text=line_text(found, version))


def _in_words(name: str, words: dict[str, str]) -> pl.Expr:
    known = pl.col(name).replace_strict(words, default=UNKNOWN, return_dtype=pl.String) if words else pl.lit(UNKNOWN)
    return pl.when(pl.col(name).is_not_null()).then(known).alias(name)


def _run_name(run_type: str, month: date) -> str:
    return f"{run_type} {month:%Y-%m}"


def _originals(lines: QuerySet[Line]) -> dict[str, str]:
    amended = Line.objects.filter(pk__in=lines.exclude(original=None).values("original"))
    rows = db.fetch(amended.values_list("pk", "invoice__number", "site", "code", "start", "end", "event"))
    return {str(pk): ",".join(str(value or "") for value in values) for pk, *values in rows}


def _store(parts: Iterable[tuple[int, pl.DataFrame]], version: int = VERSION) -> None:
    blocks = []
    for invoice, rows in parts:
        texts = rows["text"].sort().to_list()
        packed = base64.b64encode(zlib.compress(json.dumps(_checksums(texts)).encode(), 1)).decode()
        blocks.append((invoice, rows["site"].min(), version, len(texts), digest_of(texts), packed))
    db.insert_rows(LineBlock, (*Block._fields, "checksums"), blocks)


def _checksums(texts: list[str]) -> tuple[list[str], list[int]]:
    """Each row's start, which has its MPRN, code and first day; and a checksum of all of it."""
    return [text[:25] for text in texts], list(map(zlib.crc32, map(str.encode, texts)))


def _named(block: Block, texts: list[str]) -> list[str]:
    packed = LineBlock.objects.values_list("checksums", flat=True).get(invoice=block.invoice, first=block.first)
    found = []
    with suppress(ValueError, TypeError, zlib.error):  # They may have been spoilt too.
        was, now = (
            Counter((_line_name(start), checksum) for start, checksum in zip(*both, strict=True))
            for both in (json.loads(zlib.decompress(base64.b64decode(packed))), _checksums(texts))
        )
        gone, new = (Counter(name for name, _ in only.elements()) for only in (was - now, now - was))
        for what, names in (("changed", gone & new), ("deleted", gone - new), ("added", new - gone)):
            found += [f"{name} has been {what}" for name in sorted(names.elements())]
    return found or [f"its lines{f' from {block.first} on' if block.first else ''} are not those that were hashed"]


def _line_name(start: str) -> str:
    site, code, day, *_ = (*start.split("\t"), "", "")
    with suppress(ValueError):
        day = show_day(date.fromisoformat(day))
    return f"the {code} line{'' if site in (NULL, '') else f' for {site}'} from {day}"
