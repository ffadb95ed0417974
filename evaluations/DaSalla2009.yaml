description: Imagined vowels against each other and against rest, from CSP-filtered waveforms
datasets: [DaSalla2009]
pipelines: [csp-series-svm]
schemes: [paper]
metric: accuracy

study:
  claims:
    - {text: /a/ is easier to tell from control than from /u/., by: contrast, a: "vowel_a,control", b: "vowel_a,vowel_u"}
    - {text: /u/ is easier to tell from control than from /a/., by: contrast, a: "vowel_u,control", b: "vowel_a,vowel_u"}
    - {text: "Both vowels pass the paper's chance threshold of 59% against control.", test: threshold, by: contrast, a: "vowel_a,control", b: "vowel_u,control", threshold: 0.59}
  chosen:
    - The features are divided by their one overall SD in the training set, and C is 1.
    - γ is searched over 2^-15, 2^-13 … 2^3, with 5 stratified folds inside the training set.
    - CSP drops eigenvalues below 1e-10 of the largest.
  caveats:
    - Every task has a visual cue of its own, and the classified window opens with it. The authors hold that the response comes too late, and lies too centrally, to be visual.
    - The threshold of 59% is the binomial one for 100 trials. A single split tests 40, for which it is 65%.
  figures:
    - {kind: grand-average, channels: [C3, Cz, C4], window: [-1, 2], low_pass: 15}
    - {kind: scalp-maps, times: [0, 0.1, 0.2, 0.3, peak, 0.5]}
    - {kind: csp-patterns, contrast: "vowel_a,control"}
    - {kind: csp-patterns, contrast: "vowel_u,control"}
    - {kind: csp-patterns, contrast: "vowel_a,vowel_u"}
