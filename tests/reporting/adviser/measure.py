"""How near the search comes to trying every SOQ: `python -m tests.reporting.adviser.measure SHQ SITES`."""

import sys
from itertools import cycle, product

from common.text import show_pounds
from ratchets.rules.replay.regimes import REGIMES
from tests.reporting.adviser.sites import advised, best_of_all, random_site

if __name__ == "__main__":
    shq, count = map(int, sys.argv[1:])
    for seed, (pmc_rules, regime) in zip(range(count), cycle(product([True, False], reversed(REGIMES)))):
        site, as_of = random_site(seed, shq, aqs=[2_000 * shq], every=7)
        advice = advised(site, as_of, regime, pmc_rules=pmc_rules)
        over = (advice.cheapest.sum_pence - best_of_all(advice)) // len(advice.used)
        print(
            f"{regime}, 0684 {'on' if pmc_rules else 'off'}: {len(advice.tried)} of {len(advice.outlook.lawful):,} "
            f"tried, {show_pounds(advice.cheapest.mean.total)} is {show_pounds(over)} above the best",
            flush=True,
        )
