"""A scikit-learn and MOABB benchmark for EEG decoding of motor and speech imagery."""

import lazy_loader

# The public names are listed in __init__.pyi, and imported on first use: MOABB takes seconds.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.1.0"
