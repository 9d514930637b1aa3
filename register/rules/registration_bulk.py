"""The tests of a `RegistrationPeriod`, for frames. `register.models.derived` has them for querysets."""

import polars as pl

from register.rules.registration import DM_CLASSES, LDZ_KINDS

IS_LIVE = pl.col("status") == "live"
IS_LIVE_ON_LDZ = IS_LIVE & pl.col("kind").is_in(LDZ_KINDS)
IS_DM = pl.col("product_class").is_in(DM_CLASSES)
