from reporting.services.reports import performance
from tests.api.walk import SWITCH, TODAY, Call, example


@example("ratchet-performance", rival=200)
def ratchet_performance(mprn):
    performance.publish(SWITCH.replace(day=1), TODAY)
    return Call("ratchet-performance/")
