description: auto against the references on a weak four-subject OpenBCI set; needs --root
datasets: [../datasets/real/openbci_multiday.yaml]
schemes: [within-session]
pipelines: [auto, auto-adaptive, ts-lr, csp-lda, dummy]
metric: accuracy
