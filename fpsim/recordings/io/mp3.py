"""What fpsim must know of MP3's frames (ISO 11172-3 and 13818-3, layer III)."""

_KILOBITS = {
    True: (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),  # MPEG-1
    False: (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
_MPEG_1, _MPEG_2 = 32000, 16000  # their lowest rates
_MOST_BELOW_MPEG_2 = 64  # kbit/s, in LAME


def bit_rates(rate: int) -> list[int]:
    """In kbit/s, at that sample rate."""
    return [k for k in _KILOBITS[rate >= _MPEG_1] if rate >= _MPEG_2 or k <= _MOST_BELOW_MPEG_2]


def is_cut_short(frame: bytes, rate: int) -> bool:
    """Whether a frame has fewer bytes than its header says."""
    if len(frame) < 4 or frame[0] != 0xFF or not 0 < (index := frame[2] >> 4) < 15:
        return False
    samples = 1152 if rate >= _MPEG_1 else 576
    return len(frame) < samples * _KILOBITS[rate >= _MPEG_1][index - 1] * 1000 // (8 * rate)
