description: Public left and right hand imagery on three channels (BCI Competition IV 2b)
# Time counts from the trial's start, and the cue comes at 3 s.
# The last three of the five sessions show feedback during the window.
# Trials that the authors flagged for artifacts are kept, as in MOABB.
datasets: [BNCI2014_004]
contrasts: ["left_hand,right_hand"]
bands: [8-32]
windows: [[3, 7.5]]
schemes: [within-session, cross-session]
pipelines: [csp-lda, ts-lr]
