"""The decimal places to which settlement's inputs are held."""

CV_PLACES = 6
WEATHER_PLACES = 6
PROFILE_PLACES = 9
WEIGHT_PLACES = 6
SHARE_PLACES = 3
"""Of a shipper's weighted kWh, by which UIG is shared."""
