"""A run: every pipeline is cross-validated in every cell."""
