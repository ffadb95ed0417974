description: The published leaderboards on a weak four-subject OpenBCI set; needs --root
datasets: [../datasets/real/openbci_multiday.yaml]
schemes: [within-session]
metric: accuracy
