"""The non-blind watermark detector for pictures. Start with `detector`.

`prediction` says what any copy looks like, `photometric` fits a suspect's tones and filters to
that, and `matched_filter` weights and correlates what is left. Geometric edits are undone by
`fpsim.registration`.

A constant whose comment gives no source or derivation is an empirical setting.
"""
