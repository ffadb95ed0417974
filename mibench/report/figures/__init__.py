"""Figures of the signal and of the classifiers' errors, for any dataset."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
