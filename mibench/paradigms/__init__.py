"""Contrasts, preprocessing steps and the MOABB paradigm."""
