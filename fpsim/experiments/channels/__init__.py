"""The channel of a trial: all that lies between the colluders' codewords and the observation.

base              what every channel offers
media             copies of a real host, a collusion and its steps, under any watermark
spread_spectrum   fpsim's own watermark
variants          the same in a video whose segments each have a few variants
registered        a watermark from a plugin
signal            the textbook's models, without media
opening           chooses the channel for a point, and keeps it for the next batch
"""
