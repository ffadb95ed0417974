"""Figures of the signal and of the classifiers' errors, for any dataset."""
