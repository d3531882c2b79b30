"""The range-azimuth image."""

# Released pickles and programs name this module.
from hankelbit.radar.imaging.images import Image, image

__all__ = ["Image", "image"]
