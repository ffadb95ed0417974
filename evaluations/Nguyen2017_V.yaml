description: Public speech imagery, three vowels
# MOABB cuts three overlapping epochs from each trial. They stay in one fold here, and not in
# MOABB's own evaluations, whose scores therefore draw on samples that were trained on.
# The epochs last 2 s, and are joined with zeros, sorted by class: their order is not time.
# The files are already filtered to 8-70 Hz.
datasets: [Nguyen2017_V]
contrasts: ["vowel_a,vowel_i,vowel_u"]
bands: [1-100]
windows: [[0, 1.5]]
schemes: [within-session]
pipelines: [csp-lda, ts-lr]
