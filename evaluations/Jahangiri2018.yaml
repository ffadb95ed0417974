description: Four covert syllables against four imagined movements, from Gabor features
datasets: [Jahangiri2018]
pipelines: [gabor-dbi-lda]
schemes: [paper]
metric: accuracy

study:
  claims:
    - text: Covert speech is classified better than motor imagery.
      by: contrast
      a: &speech ba,fo,le,ry
      b: &motor left_hand,right_hand,left_foot,right_foot
    - {text: Subjects who do well at one do well at the other (r = 0.88)., test: correlation, by: contrast, a: *speech, b: *motor}
  chosen:
    - The paper gives no thresholds for SOBI and BSS-CCA, so the rules that pick eye and muscle sources are ours.
    - The Gabor transform has M = 128, which the paper's 64 bands of 2 Hz need, although its formula says 64. The features are the magnitudes.
    - LDA gives the predictions of scikit-learn's SVD solver, since features far outnumber trials.
  caveats:
    - The paper's rows average 82.7% and 77.5%, not the printed 82.5% and 77.2%, and they correlate at 0.62, not 0.88.
    - Each subject has 10 trials a class, and each fold tests 2 of them.
    - Nearly half of the features selected for speech lie above 70 Hz, where muscle is strong.
  figures:
    - {kind: selected-features, regions: [{window: [0.73, 0.875]}, {band: [8, 30]}, {band: [70, null]}]}
    - {kind: confusion, contrast: "ba,fo,le,ry", pipelines: gabor-dbi-lda}
    - {kind: confusion, contrast: "left_hand,right_hand,left_foot,right_foot", pipelines: gabor-dbi-lda}
