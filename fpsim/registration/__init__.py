"""Image registration on plain 2-D arrays, for pictures and for the frames of a video.

Registration finds the warp that says where each point of the host lies in a suspect. Start with
`search.InstanceSearch`, which tries the methods of the other modules in turn.

Images are luma, as rows x columns of float32 in grey levels from 0 to 255. The host is given on the
*grid*: the raster on which the watermark is detected, which may be coarser than the host's pixels.
A *reduction* is a factor by which both sides of the grid are shrunk, for coarse-to-fine work.

A constant whose comment gives no source or derivation is an empirical setting.
"""
