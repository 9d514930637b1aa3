"""The demo's shippers, networks and ordinary sites."""

from random import Random

from pawl.demo.stage import REGISTERED, SHIPPERS, ZONES, Stage
from pawl.demo.weather import demand_shape, normal_temperature
from register.models import Network

TOWNS = ("Anytown", "Exampleby", "Mockford", "Nowhere Green", "Notreal Bay", "Samplewick", "Pretendon", "Dummerley")
HEAVY = (("Glassworks", 0.08), ("Paper Mill", 0.12), ("Chemical Works", 0.1), ("Steel Rolling Mill", 0.1))
LARGE = (
    ("Hospital", 0.55),
    ("University", 0.7),
    ("Brewery", 0.25),
    ("Dairy", 0.2),
    ("Glasshouses", 0.75),
    ("Bakery", 0.2),
)
MIDDLING = (("School", 0.8), ("Hotel", 0.55), ("Leisure Centre", 0.45), ("Care Home", 0.6), ("Library", 0.85))
HOMES = (("House", 0.75), ("Cottage", 0.8), ("Flat", 0.65))

# Class, how many, their trades, and the least and most AQ as powers of ten.
POPULATION = (
    (1, 6, HEAVY, 7.8, 8.4),
    (2, 36, LARGE, 6.1, 7.6),
    (2, 6, HOMES, 4.2, 4.8),
    (3, 24, MIDDLING, 4.9, 6.0),
    (4, 40, MIDDLING, 4.7, 5.9),
    (4, 110, HOMES, 3.9, 4.4),
)
DESIGN_CHILL = 7
"""A careful shipper books for a day this many degrees below a normal January's."""


def populate(stage: Stage) -> None:
    draw = Random(619)
    names: set[str] = set()
    for product_class, count, trades, least, most in POPULATION:
        for _ in range(count):
            (trade, heating), town, zone = draw.choice(trades), draw.choice(TOWNS), draw.choice(list(ZONES))
            name = f"{town} {trade}" if trades is not HOMES else f"{trade} {draw.randint(1, 99)}, {town}"
            name += f" {sum(known.startswith(name) for known in names) + 1}" * (name in names)
            names.add(name)
            aq = int(round(10 ** draw.uniform(least, most), -2))
            coldest = normal_temperature(ZONES[zone], REGISTERED.replace(month=1, day=25)) - DESIGN_CHILL
            care = draw.uniform(0.88, 1.15) if product_class <= 2 else 1
            soq = int(float(f"{aq / 365 * demand_shape(coldest, heating) * 1.08 * care:.3g}"))
            stage.add_site(
                name,
                shipper=draw.choices(list(SHIPPERS), weights=(5, 4, 3, 2, 1))[0],
                zone=zone,
                product_class=product_class,
                aq=aq,
                soq=soq,
                heating_share=heating,
                scripted=False,
                sector="D" if trades is HOMES else "I",
            )
    stage.on(REGISTERED, lambda: _register(stage), order=10)


def _register(stage: Stage) -> None:
    shippers: list[dict[str, object]] = [
        {
            "code": code,
            "name": name,
            "address": f"{number} Example Street\nAnytown\nZZ{number} 9ZZ",
            "vat_number": f"GB 000 0000 0{number}",
            "email": f"billing@{code.lower()}.example",
        }
        for number, (code, name) in enumerate(SHIPPERS.items(), start=1)
    ]
    stage.load("shippers", shippers)
    networks: list[dict[str, object]] = [
        {
            "code": code,
            "transporter": "Demo Gas Networks Ltd",
            "address": f"{number} Pipeline Way\nAnytown\nZZ9 {number}ZZ",
            "vat_number": f"GB 000 0000 1{number}",
            "bank_details": f"Example Bank plc\nSort code 00-00-00, account 0000000{number}",
        }
        for number, code in enumerate(Network.objects.values_list("code", flat=True), start=1)
    ]
    stage.load("networks", networks)
    stage.load("supply-points", [site.row() for site in stage.sites])
