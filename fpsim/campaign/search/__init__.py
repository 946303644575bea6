"""Traces suspect files against campaigns."""
