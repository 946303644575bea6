"""Synchronises a suspect recording with its host. Both are mono, and have one sampling rate.

1. `index` tells which of many hosts a suspect may hold, by their `triples` of spectral peaks.
2. `coarse` finds the passages of the host in the suspect, to within a few hops, by the spectral
   `features` that `correlate` compares.
3. `linear` fits one offset and one speed to the waveforms, to a fraction of a sample.
4. Where no such line holds, `fine` aligns each frame on its own.

The results are the time `warps`. Thresholds and sizes are tuned, unless a comment derives them.
"""
