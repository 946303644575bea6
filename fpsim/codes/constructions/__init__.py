"""The codes whose words a campaign rebuilds from its key and a few stored parameters.

Stored campaigns depend on these words, so no change here may alter one. The golden values of
campaign format 1 pin the words of every kind.
"""
