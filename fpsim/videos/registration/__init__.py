"""Registers a suspect video with its host, in space and in time."""
