"""What new tariffs would do to a bill."""
