"""One example for each method of each route. Every module here is read: see `tests.api.walk`."""
