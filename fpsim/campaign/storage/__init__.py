"""A campaign's folder: its records, key, code, hosts and ledger, in every format."""
