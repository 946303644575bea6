"""The non-blind watermark detector for video.

`detector` registers a suspect in space, and makes a `frame_pass` over it for each alignment found.
That pass places each frame in the host's time, with `pilot_sync` where the picture is ambiguous.
`residuals` subtracts the host from each frame, and `accumulator` sums what is left into the
carrier's slots. `stretches` notes which parts of the host the suspect shows.

Arrays are on the grid, as rows x columns of float32, and in grey levels from 0 to 255.
"""
