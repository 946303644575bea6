"""Decoding and encoding through PyAV, the binding of ffmpeg, for recordings and for video.

This package works on files, PyAV's objects and plain arrays. It knows neither medium. PyAV is slow
to import, so each function that needs it imports it itself.

In ffmpeg's terms, a *container* is a file that holds *streams*. A stream is a series of compressed
*packets*, which decode to *frames*. An audio frame is a short block of samples.
"""
