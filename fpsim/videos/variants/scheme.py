"""Says which of this package's functions does each job of a `VariantScheme`."""

from collections.abc import Iterator

import numpy as np

from fpsim.embedding import Basis
from fpsim.medium.variants import EncodingJob, VariantHeader, VariantScheme
from fpsim.videos.variants import header, marking, splicing
from fpsim.videos.variants.hls import HlsPackage, initialisation_name
from fpsim.videos.variants.picture_encoding import picture_jobs
from fpsim.videos.variants.sound_encoding import sound_jobs
from fpsim.videos.video import Video


class VideoVariants(VariantScheme):
    """Variants in H.264, or H.265 for HDR, with AAC."""

    cut = staticmethod(marking.cut)
    in_segments = staticmethod(marking.in_segments)
    track_shares = staticmethod(marking.track_shares)
    mark = staticmethod(marking.mark)
    header = staticmethod(header.make_header)
    check_writable = staticmethod(splicing.check_writable)
    splice = staticmethod(splicing.splice)
    package = staticmethod(HlsPackage)
    first_stream_file = staticmethod(initialisation_name)

    def jobs(
        self, host: Video, basis: Basis, header: VariantHeader, wanted: np.ndarray
    ) -> Iterator[EncodingJob]:
        yield from picture_jobs(host, basis, header, wanted[0])
        for stream in range(1, len(wanted)):
            yield from sound_jobs(host, basis, header, stream, wanted[stream])
