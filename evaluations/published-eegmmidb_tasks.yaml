description: The published leaderboards on two PhysioNet subjects' other tasks, and rest
# Name the folder of its recordings with --root.
datasets: [../datasets/real/eegmmidb_tasks.yaml]
schemes: [{name: within-session, repeats: 2}]
metric: balanced_accuracy  # half of the trials are rest
