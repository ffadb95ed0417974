"""Scikit-learn pieces, one method a file."""
