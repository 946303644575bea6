"""Every keyed stream and every number that format 2 adds to those of format 1."""

from enum import StrEnum


class Subkey(StrEnum):
    HOST = "host/{number}"  # from the campaign's key: the basis of one host
    TRACK = "track/{number}"  # from a host's: the basis of one of its soundtracks


class Stream(StrEnum):
    COMMITMENT = "commitment"  # the key of the commitment's HMAC
    PATTERN = "pattern/{number}"  # the signs of one pattern of a video


SPARE_COORDINATES = 256  # that stay empty after the pilots and the codeword

# Pictures and frames. Sizes are in pixels of the grid, and levels run from 0 to 255.
DETAIL_BLUR = 2.0  # detail is what a Gaussian blur of this deviation removes
TEXTURE_BLUR = 1.5
TEXTURE_WINDOW = 5  # the side of the square in which the least texture counts
TEXTURE_CAP = 16.0
TEXTURE_GAIN = 2.0
TEXTURE_EXPONENT = 0.7
MIDDLE_GREY = 128.0
DARK_GAIN = 0.3  # black hides this much more than middle grey and all that is brighter
MASK_BLUR = 1.5
# The dither's steps down and across, of 2^32: 1 / p^2 and 1 / p for the plastic number p. No
# other pair spreads its thresholds so evenly.
DITHER_STEPS = (2_447_445_414, 3_242_174_889)

# Video: the mark fades out towards black and white, so bars and fades stay clean.
UNMARKED_LEVELS = 2.0
FADING_LEVELS = 8.0

# Recordings: Johnston's model (1988), in dB and critical bands.
SPREADING = (15.81, 7.5, 17.5, 0.474)  # Schroeder, Atal and Hall (1979)
UNDER_A_TONE = 14.5  # and 1 more for each band
UNDER_NOISE = 5.5
PURE_TONE = -60.0  # the spectral flatness that counts as wholly tonal
ONSET_RISES = (2.0, 16.0)  # MPEG-1's limits on a threshold, against one and two frames before
SILENCE = 1e-20  # added to a power that may be 0
