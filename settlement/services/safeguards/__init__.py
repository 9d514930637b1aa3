"""Read performance, must reads and check reads. Each is worked on sets, by the database."""
