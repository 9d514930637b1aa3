"""Undoing a load: `rows` puts facts back from their history, `reversals` says what follows, and `undoing` leads."""
