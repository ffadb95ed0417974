"""How trials are split into folds: a class for each scheme, listed in ``_registry``."""
