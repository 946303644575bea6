"""The codes whose words a campaign rebuilds from its key and a few stored parameters.

The frozen `fpsim.formats.v1.codewords` imports these modules by name, and docs/campaigns.md
specifies their words. So no change here may alter a word, a law, or a name that it imports, and
nothing here imports a catalogue, a default or a tracer. The golden values of campaign format 1 pin
the words of every kind.

Each class derives its words first. What follows under "Decoding aids" only speeds up tracing, and
may change.
"""
