"""Says which of this package's functions does each job of a `Medium`."""

from fpsim.media import Media
from fpsim.medium import Medium
from fpsim.pictures import Image
from fpsim.pictures.io import animations
from fpsim.videos import attacks, layout, policy, preview, quality
from fpsim.videos.detection.detector import VideoDetector
from fpsim.videos.frames import upright
from fpsim.videos.io import files, own_format, storage, tags
from fpsim.videos.region import shown_region
from fpsim.videos.registration import index
from fpsim.videos.variants.scheme import VideoVariants
from fpsim.videos.video import Video


class VideoMedium(Medium):
    """Videos, whose frames are watermarked in the DCT domain of their luma."""

    name = Video.medium
    noun = "a video"
    formats = files.FORMATS
    quality_measure = "psnr"
    strength_policy = policy.STRENGTH
    smallest_host = layout.SMALLEST_HOST
    html_element = "video"
    steps = attacks.STEPS
    control_chains = policy.CONTROL_CHAINS
    opening_length = files.TRIAL_FRAMES
    analysis_block = (12, 16, 16)  # frames, rows and columns
    also_detects_in = (Image.medium,)  # a screenshot
    encoder_is_parallel = True
    variants = VideoVariants()

    read = staticmethod(files.read)
    write = staticmethod(files.write)
    check_writable = staticmethod(files.check_writable)
    lossless_extension = staticmethod(files.lossless_extension)
    usual_extension = staticmethod(files.usual_extension)
    opening = staticmethod(files.opening)
    as_sent = staticmethod(files.as_sent)
    spooled = staticmethod(Video.spooled)
    read_tags = staticmethod(tags.read)
    write_tagged = staticmethod(tags.write)
    own_format = staticmethod(own_format.own_format)

    store = staticmethod(storage.store)
    restore = staticmethod(storage.restore)

    reference_power = staticmethod(quality.reference_power)
    classic_quality = staticmethod(quality.classic_quality)
    perceptual_quality = staticmethod(quality.perceptual_quality)
    describe_visibility = staticmethod(quality.describe_visibility)
    comparable = staticmethod(quality.comparable)

    require_detail = staticmethod(layout.require_detail)
    new_carrier = staticmethod(layout.new_carrier)
    restore_carrier = staticmethod(layout.restore_carrier)

    default_treatments = staticmethod(policy.default_treatments)
    control_excerpt = staticmethod(policy.control_excerpt)
    trial_host = staticmethod(policy.trial_host)
    flat_limit_db = staticmethod(policy.flat_limit_db)
    needs_dither = staticmethod(policy.needs_dither)

    detector = staticmethod(VideoDetector)
    index_entry = staticmethod(index.entry)
    index_query = staticmethod(index.query)
    wide_index_query = staticmethod(index.wide_query)
    completed_index_entry = staticmethod(index.completed_entry)
    attach_index = staticmethod(index.attach)
    region = staticmethod(shown_region)

    adapt_step = staticmethod(attacks.adapt_step)

    thumbnail = staticmethod(preview.thumbnail)
    preview_excerpt = staticmethod(preview.excerpt)
    draw = staticmethod(preview.draw)
    spectrum = staticmethod(preview.spectrum)
    display_difference = staticmethod(quality.display_difference)
    amplification = staticmethod(quality.amplification)

    def streams(self, suspect: Video, /) -> list[Media]:
        if suspect.format in animations.FORMATS:
            return [suspect, upright(suspect.frame(suspect.length // 2), suspect.frame_format)]
        return [suspect, *suspect.other_streams()]


VIDEOS = VideoMedium()
