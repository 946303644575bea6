"""A campaign's folder: its records, key, code, hosts and ledger, in every format.

`folder.StoredCampaign` is the way in. `adapters` holds all that differs between the formats, and
docs/campaigns.md specifies the files.
"""
