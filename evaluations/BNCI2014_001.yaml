description: Public motor imagery of hands, feet and tongue, on two days (BCI Competition IV 2a)
# Time counts from the trial's start, and the cue comes at 2 s.
# Trials that the authors flagged for artifacts are kept, as in MOABB.
datasets: [BNCI2014_001]
contrasts: ["left_hand,right_hand", "left_hand,right_hand,feet,tongue"]
bands: [8-32]
windows: [[2, 6]]
schemes: [within-session, cross-session]
pipelines: [csp-lda, ts-lr, multi-csp]
