"""Scores of codewords against a table, and bounds on an innocent user's score."""
