"""Is a silent word easier to tell from the left hand than the right hand is? On simulated data."""

import mibench

WORD, HAND = "left_hand,word", "left_hand,right_hand"

results = mibench.run(
    datasets=["Demo"], sessions=1, contrasts=[WORD, HAND], pipelines=["csp-lda"], metric="accuracy"
)
test = results.compare("contrast", WORD, HAND, margin=0.05).iloc[0]

low, high = test["ci"]
print(f"SIMULATED data, {test['n']} subjects")
print(f"Word − hand: {test['difference']:+.3f} ({low:+.3f} to {high:+.3f}), p = {test['p']:.3f}")
print(f"Equivalence within 0.05: p = {test['p_equivalence']:.3f}")
