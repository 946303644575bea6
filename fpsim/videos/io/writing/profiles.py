"""Chooses the container, the encoders and the quality with which a video is written.

The names are ffmpeg's. Quality is a constant rate factor (CRF), where 0 is the best.
"""

from dataclasses import dataclass

from fpsim.avio.audio_encoding import AudioFormat
from fpsim.videos.io.writing.sound_encoding import usual_format
from fpsim.videos.video import Video


@dataclass(frozen=True)
class Profile:
    """How files with one extension are written by default.

    Attributes:
        muxer: The container format.
        lossy_codec: The encoder of the frames, whenever there is a CRF.
        hdr_codec: The same for HDR, which phones do not play in H.264, and for a depth that
            `lossy_codec` lacks.
        audio_codec: The encoder of the soundtracks.
        default_crf: The CRF if none is asked for. With None, the frames are then lossless.
        max_crf: The end of the encoder's scale.
    """

    muxer: str
    lossy_codec: str
    hdr_codec: str
    audio_codec: str
    default_crf: float | None
    max_crf: int

    def codec_for(self, video: Video) -> str:
        import av

        formats = av.Codec(self.lossy_codec, "w").video_formats or ()
        is_encodable = video.frame_format.pixels in [each.name for each in formats]
        return (
            self.lossy_codec if is_encodable and not video.frame_format.is_hdr else self.hdr_codec
        )


PROFILES = {
    "mp4": Profile("mp4", "libx264", "libx265", "aac", default_crf=18, max_crf=51),
    "mov": Profile("mov", "libx264", "libx265", "aac", default_crf=18, max_crf=51),
    "mkv": Profile("matroska", "libx264", "libx265", "flac", default_crf=None, max_crf=51),
    "webm": Profile("webm", "libvpx-vp9", "libsvtav1", "libopus", default_crf=20, max_crf=63),
}
LOSSLESS_CODEC = "ffv1"


@dataclass(frozen=True)
class Encoding:
    """How one video is written.

    Attributes:
        muxer: The container format.
        codec: The encoder of the frames.
        options: Its settings for the quality, such as `crf`, or `b` for a bit rate.
        tracks: The format of each soundtrack.
        parameters: Further parameters of x264 or x265, as `name=value`.
    """

    muxer: str
    codec: str
    options: dict[str, str]
    tracks: tuple[AudioFormat, ...]
    parameters: tuple[str, ...] = ()


def usual_encoding(
    video: Video, extension: str, quality: float | None, codec: str | None = None
) -> Encoding:
    """That of an extension's profile, with its own encoder unless `codec` names another."""
    profile = PROFILES[extension]
    tracks = tuple(usual_format(audio, profile.audio_codec) for audio in video.tracks)
    crf = profile.default_crf if quality is None else quality
    if crf is None:
        return Encoding(profile.muxer, LOSSLESS_CODEC, {}, tracks)
    codec = codec or profile.codec_for(video)
    return Encoding(profile.muxer, codec, {"crf": f"{crf:g}"}, tracks)
