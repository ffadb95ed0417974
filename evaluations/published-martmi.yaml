description: The published leaderboard on one session without channel positions
# Name the folder of its recordings with --root.
datasets: [../datasets/real/martmi.yaml]
schemes: [{name: within-session, repeats: 2}]
metric: accuracy
