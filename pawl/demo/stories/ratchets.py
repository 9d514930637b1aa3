"""A site for each rule that the weather alone would not show."""

from datetime import date

from pawl.demo.stage import Stage


def tell(stage: Stage) -> None:
    example = stage.add_site("Textbook Foundry", aq=20_000_000, heating_share=0.25)
    example.fixed_days[date(2025, 12, 20)] = 150_000

    thrice = stage.add_site("Third Time Maltings", shipper="DUM", aq=18_000_000)
    thrice.fixed_days |= {date(2025, 11, 4): 110_000, date(2025, 11, 19): 125_000, date(2026, 1, 8): 142_000}

    cut = stage.add_site("False Economy Kilns", shipper="FIC", zone="NW1", product_class=1, aq=60_000_000, soq=400_000)
    cut.ceiling, cut.fixed_days[date(2026, 1, 9)] = 300_000, 380_000
    reduction = {"reference": "FIC-1041", "mprn": cut.mprn, "requested_on": date(2025, 10, 20), "soq": 300_000}
    rows: list[dict[str, object]] = [{**reduction, "effective_from": date(2025, 11, 1)}]
    stage.on(date(2025, 10, 20), lambda: stage.load("capacity-revisions", rows))

    switcher = stage.add_site("Turncoat Tannery", shipper="MOC", zone="EA2")
    switcher.fixed_days[date(2026, 1, 7)] = 128_000
    stage.change(switcher, date(2025, 12, 1), shipper="ACM")

    breacher = stage.add_site("Overreach Asphalt", shipper="SAM", zone="SC1", aq=6_000_000, soq=40_000)
    breacher.fixed_days |= {date(2026, 1, 6): 61_000, date(2026, 1, 9): 92_000}

    lander = stage.add_site("Newcomer Laundry", shipper="DUM", zone="NW1", aq=2_400_000, soq=15_000)
    lander.fixed_days[date(2026, 1, 8)] = 18_400
    lander.more |= {"class": 3, "shq": None}
    stage.change(lander, date(2025, 7, 1), **{"class": 2, "soq": 15_000, "shq": 2_200})

    contract = {"seasonal_from": date(2025, 10, 1), "seasonal_to": date(2026, 3, 31)}
    seasonal = stage.add_site("Campaign Sugar Beet", shipper="FIC", zone="EA2")
    seasonal.more |= contract
    seasonal.fixed_days |= {date(2025, 11, 26): 117_000, **{date(2026, 4, day): 0 for day in range(3, 9)}}
