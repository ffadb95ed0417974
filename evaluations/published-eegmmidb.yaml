description: The published leaderboard on six PhysioNet subjects
# Name the folder of its recordings with --root.
datasets: [../datasets/real/eegmmidb.yaml]
subjects: 1-5,15
schemes: [{name: within-session, repeats: 2}, cross-subject]
metric: accuracy
