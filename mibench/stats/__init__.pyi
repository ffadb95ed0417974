from ._chance import chance_threshold as chance_threshold
from ._table import read_scores as read_scores
