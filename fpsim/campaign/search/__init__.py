"""Traces suspect files against campaigns.

`suspects` loads a file, `identify_host` finds the hosts that it shows and runs their detectors,
`search` decodes the observations, and `build_finding` adds what the ledger knows of the accused.
"""
