"""Scikit-learn pieces, one method a file.

The examples assume ``import numpy as np``, and the names of this package.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
