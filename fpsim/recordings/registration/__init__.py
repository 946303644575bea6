"""Synchronises a suspect recording with its host."""
