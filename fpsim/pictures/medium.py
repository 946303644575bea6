"""Says which of this package's functions does each job of a `Medium`."""

from fpsim.medium import Medium
from fpsim.pictures import attacks, layout, policy, preview, quality
from fpsim.pictures.detection.detector import PictureDetector
from fpsim.pictures.image import Image
from fpsim.pictures.io import files, gain_maps, own_format, storage, tags
from fpsim.pictures.region import shown_region
from fpsim.pictures.registration import index


class PictureMedium(Medium):
    """Still pictures, watermarked in the DCT domain of their luma."""

    name = Image.medium
    noun = "a picture"
    formats = files.FORMATS
    quality_measure = "psnr"
    strength_policy = policy.STRENGTH
    smallest_host = layout.SMALLEST_HOST
    html_element = "img"
    steps = attacks.STEPS
    control_chains = policy.CONTROL_CHAINS
    opening_length = 16
    analysis_block = (16, 16)  # rows and columns

    read = staticmethod(files.read)
    write = staticmethod(files.write)
    check_writable = staticmethod(files.check_writable)
    lossless_extension = staticmethod(files.lossless_extension)
    warn_of_unread_parts = staticmethod(gain_maps.warn_of_gain_map)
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
    flat_limit_db = staticmethod(policy.flat_limit_db)
    needs_dither = staticmethod(policy.needs_dither)

    detector = staticmethod(PictureDetector)
    index_entry = staticmethod(index.entry)
    index_query = staticmethod(index.query)
    region = staticmethod(shown_region)

    thumbnail = staticmethod(preview.thumbnail)
    draw = staticmethod(preview.draw)
    spectrum = staticmethod(preview.spectrum)
    display_difference = staticmethod(quality.display_difference)
    amplification = staticmethod(quality.amplification)


PICTURES = PictureMedium()
