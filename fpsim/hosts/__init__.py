"""Pictures and recordings: files, samples and quality. The only media I/O."""

from fpsim.hosts.audio import Audio
from fpsim.hosts.distortion import quality
from fpsim.hosts.image import Image
from fpsim.hosts.media import Media, load, save

__all__ = ["Audio", "Image", "Media", "load", "quality", "save"]
