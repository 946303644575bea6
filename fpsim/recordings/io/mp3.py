"""What fpsim must know of MP3's rates and frames (ISO 11172-3 and 13818-3, layer III)."""

from fpsim.avio.file_windows import FileWindow

RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)  # Hz
_LOWEST_MPEG_1_HZ = 32000  # this rate and those above it belong to MPEG-1
_LOWEST_MPEG_2_HZ = 16000  # those below it belong to the extension called MPEG-2.5

# The bit rates that the indexes 1 to 14 in a frame's header stand for.
_MPEG_1_KBPS = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_MPEG_2_KBPS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
_MAX_MPEG_2_5_KBPS = 64  # the limit of the encoder, LAME

_MPEG_1_FRAME_SAMPLES = 1152  # for each channel
_MPEG_2_FRAME_SAMPLES = 576  # the same in MPEG-2 and MPEG-2.5
_FRAME_HEADER_BYTES = 4
_SYNC_BYTE = 0xFF  # starts every frame

_LENGTH_HEADERS = (b"Xing", b"Info", b"VBRI")  # the signatures of headers that state a length
_LENGTH_HEADER_BYTES = 2**11  # how far before the first frame of sound they are sought


def bit_rates(rate: int) -> list[int]:
    """The bit rates in kbit/s that can be written at that sample rate."""
    if rate >= _LOWEST_MPEG_1_HZ:
        return list(_MPEG_1_KBPS)
    if rate >= _LOWEST_MPEG_2_HZ:
        return list(_MPEG_2_KBPS)
    return [kbps for kbps in _MPEG_2_KBPS if kbps <= _MAX_MPEG_2_5_KBPS]


def is_cut_short(frame: bytes, rate: int) -> bool:
    """Whether a frame at that sample rate has fewer bytes than its header says."""
    if len(frame) < _FRAME_HEADER_BYTES or frame[0] != _SYNC_BYTE:
        return False
    is_mpeg_1 = rate >= _LOWEST_MPEG_1_HZ
    kbps_table = _MPEG_1_KBPS if is_mpeg_1 else _MPEG_2_KBPS
    index = frame[2] >> 4
    if not 1 <= index <= len(kbps_table):  # the header states no bit rate
        return False
    bits_per_second = kbps_table[index - 1] * 1000
    samples = _MPEG_1_FRAME_SAMPLES if is_mpeg_1 else _MPEG_2_FRAME_SAMPLES
    return len(frame) < samples * bits_per_second // (8 * rate)


def states_length(file: FileWindow, first_frame_offset: int) -> bool:
    """Whether a header states the file's length. Otherwise ffmpeg guesses that from its size."""
    start = max(first_frame_offset - _LENGTH_HEADER_BYTES, 0)
    file.seek(start)
    before_sound = file.read(first_frame_offset - start)
    return any(signature in before_sound for signature in _LENGTH_HEADERS)
