"""What a reader sees of a study: the closing table, the HTML report with its figures, and exported tables."""

import lazy_loader

# The names in __init__.pyi load on first use, so that a sweep checks its options without pandas or Matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
