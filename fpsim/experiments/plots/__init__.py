"""Figures drawn from the results of one or several runs."""
