from tests.api import walk
from tests.shared_markets import shared_market


@shared_market
def world():
    walk.build()
