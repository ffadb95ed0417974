"""Looking into files that have no card yet, and writing one for them."""
