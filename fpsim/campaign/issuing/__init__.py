"""Writes recipients' copies, and records each in the ledger."""
