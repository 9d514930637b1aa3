"""The screens for queries, and for the waivers and credits that come of them."""

from common.rooms import import_all

import_all(__name__)
