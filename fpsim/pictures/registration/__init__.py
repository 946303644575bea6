"""Recognises a picture among many hosts, and describes how it was moved."""
