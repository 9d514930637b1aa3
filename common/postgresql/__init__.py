"""The database `ENGINE` for PostgreSQL. Django looks for it in `base`."""
