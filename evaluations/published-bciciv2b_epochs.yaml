description: The published leaderboard on filtered epochs of BCI Competition IV 2b
# Name the folder of its recordings with --root.
datasets: [../datasets/real/bciciv2b_epochs.yaml]
schemes: [within-session, cross-session, cross-subject]
metric: accuracy
