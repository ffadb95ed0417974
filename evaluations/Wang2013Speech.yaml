description: Two silently read characters against rest and each other, from CSP and correlations
datasets: [Wang2013Speech]
pipelines: [csp-xcorr-svm, csp-svm, xcorr-svm]
schemes: [paper]
metric: accuracy

study:
  claims:
    - {text: The joined features beat CSP alone., a: csp-xcorr-svm, b: csp-svm}
    - {text: The joined features beat the correlations alone., a: csp-xcorr-svm, b: xcorr-svm}
  chosen:
    - The paper shows its montage in a figure only. Channels that the text does not name are our choice.
    - Eye activity is removed by regression on the EOG channels.
    - A word's trial and the rest before it stay in one fold.
    - Correlations keep their sign, all features are standardised, C is 1 and γ is scikit-learn's "scale".
    - The ERSP is masked by a t-test of trimmed means at each point, with no correction for the number of points.
  caveats:
    - For one word against the other, the paper's own averages go against its claim, with 66.08% joined and 66.22% for CSP alone.
    - Rest always comes before its word, so anything that follows the trial's timing can separate the two.
  figures:
    - {kind: ersp, channels: [C3, F3], band: [4, 30], window: [-2, 6], baseline: [-2, 0], alpha: 0.01}
    - {kind: correlations}
    - {kind: csp-patterns, contrast: "zuo,rest_zuo"}
