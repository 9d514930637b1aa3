"""Ratchets as billing knows them: waived, billed and notified."""
