"""Each module is a story.

Its `tell(stage)` adds sites, fixes their gas on chosen days, and puts scenes on the calendar; nothing is stored
until all have been told. It may also have `greet()`, which gives lines to print whenever the demo starts.
"""
