"""A video that is encoded once, in a few marked variants of each segment (A/B watermarking).

`marking` cuts the video and marks the variants. `picture_encoding` and `sound_encoding` encode
them, under the parameters in `header`. `splicing` joins them into an ordinary file, and `hls` and
`fragments` into the files of a stream. `scheme` offers all that to campaigns and experiments.
"""
