description: A silently read character as a third class beside left and right hand imagery
datasets: [Wang2013Mixed]
pipelines: [csp-xcorr-svm]
schemes: [paper]
metric: accuracy

study:
  claims:
    - {text: Speech against the left hand beats left against right., by: contrast, a: "left_hand,yi_move", b: "left_hand,right_hand"}
    - {text: Speech against the right hand beats left against right., by: contrast, a: "right_hand,yi_move", b: "left_hand,right_hand"}
  chosen:
    - The paper shows its montage in a figure only. Channels that the text does not name are our choice.
    - Eye activity is removed by regression on the EOG channels.
    - Correlations keep their sign, all features are standardised, C is 1 and γ is scikit-learn's "scale".
    - The ERSP is masked by a t-test of trimmed means at each point, with no correction for the number of points.
  caveats:
    - Six subjects took part, and both claims set a contrast against the same left-right scores.
  figures:
    - {kind: ersp, channels: [C3, F3], band: [4, 30], window: [-2, 6], baseline: [-2, 0], alpha: 0.01}
    - {kind: correlations}
    - {kind: csp-patterns, contrast: "right_hand,yi_move"}
