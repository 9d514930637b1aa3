import argparse
import json
import os
import shutil
import tempfile
from dataclasses import asdict
from pathlib import Path

os.environ.setdefault("TEST_DATABASE_URL", "postgresql:///postgres")

from benchmarks import billing, effects, loading, pages, settlement, summary, workers
from benchmarks.bench import Bench, Result, empty, installed
from benchmarks.market import Market

DATABASES = ("postgresql", "sqlite")
PARTS = ("settlement", "effects", "workers", "billing", "verify", "pages", "correction", "year", "undo")


def usual_parts(scale: float) -> list[str]:
    """A year of a large market is 50 million lines, and a small market is itself the floor of the pages."""
    return [part for part in PARTS if part != ("pages" if scale < 0.5 else "year")]


def run(bench: Bench, parts: list[str]) -> None:
    loading.register(bench)
    scan = loading.quantities(bench)
    if "settlement" in parts:
        with bench.copy() as twin:
            settlement.run(twin)
    if "effects" in parts:
        with bench.copy() as twin:
            effects.compare(twin)
    if "undo" in parts:
        with bench.copy() as twin:
            loading.undo(twin)
    if "workers" in parts and bench.installation.database:
        workers.compare(bench)
    if "billing" in parts:
        first = billing.month(bench, scan)
        if "verify" in parts:
            billing.verify(bench, first)
        if "pages" in parts:
            pages.compare(bench)
        if "correction" in parts:
            billing.corrected_month(bench)
        if "year" in parts:
            billing.year(bench, first, 1 + ("correction" in parts))


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description="Times each job beside its floor.")
    parser.add_argument("--scale", type=float, nargs="+", default=[0.1, 1], help="1 is 1.1 million sites.")
    parser.add_argument("--database", choices=DATABASES, nargs="+", default=DATABASES)
    parser.add_argument("--parts", choices=PARTS, nargs="*", help="Besides the loads. By default, the usual.")
    parser.add_argument("--json", type=Path, metavar="FILE", help="Also write the figures here.")
    parser.add_argument("--keep", action="store_true", help="Leave the files and databases, for profiling.")
    options = parser.parse_args()
    results: list[Result] = []
    for scale in options.scale:
        market = Market(Path(tempfile.mkdtemp(prefix="pawl-bench-")), scale)
        try:
            for database in options.database:
                with installed(empty(market, database == "postgresql"), options.keep) as installation:
                    run(
                        Bench(market, installation, results),
                        usual_parts(scale) if options.parts is None else options.parts,
                    )
        finally:
            if not options.keep:
                shutil.rmtree(market.folder)
            if options.json:
                options.json.write_text(json.dumps([asdict(result) for result in results], indent=1))
    summary.show(results)


if __name__ == "__main__":
    main()
