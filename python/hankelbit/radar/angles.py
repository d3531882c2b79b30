"""Keeps the pickles of release 0.1 loadable."""


class AngleFinder:
    """A pickled `Processor` of that release holds one as a cache, which is dropped on loading."""
