"""Frozen: from a key and stored parameters to a copy's samples, in one folder for each format.

Nothing here may change what it computes, or copies already sent out would stop tracing. What
chooses the parameters is policy, and lives above. docs/campaigns.md is the specification.
"""

NEWEST = 3  # the format of new campaigns
