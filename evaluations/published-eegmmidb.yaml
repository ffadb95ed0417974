description: The published leaderboard on six PhysioNet subjects; needs --root
datasets: [../datasets/real/eegmmidb.yaml]
subjects: 1-5,15
schemes: [within-session, cross-subject]
metric: accuracy
