"""Scores of codewords against a table, and bounds on an innocent user's score.

These are decoding aids. No codeword depends on anything in this folder.
"""
