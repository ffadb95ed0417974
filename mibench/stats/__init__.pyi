from ._chance import chance_threshold as chance_threshold
from ._compare import compare as compare
from ._leaderboard import leaderboard as leaderboard
from ._table import read_scores as read_scores
