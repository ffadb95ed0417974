"""The papers' claims, tested on their printed figures and on a run's."""
