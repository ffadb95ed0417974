description: The published leaderboards on a weak four-subject OpenBCI set
# Name the folder of its recordings with --root.
datasets: [../datasets/real/openbci_multiday.yaml]
schemes: [within-session]
metric: accuracy
