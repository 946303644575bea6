"""Traces suspect files against campaigns.

`search` is the way in. `suspects` loads a file, `read_suspect` chooses its streams, and
`identify_host` runs the detectors of the hosts that each resembles. `decode` traces their
observations, and `marked_hosts` keeps it from naming someone whose word a host itself carries.
`build_finding` adds what the ledger knows of the accused, and `several_campaigns` joins the
findings of different campaigns.
"""
