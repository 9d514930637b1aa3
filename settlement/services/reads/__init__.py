"""Meter reads, from their arrival to the quantities that ratchet."""
