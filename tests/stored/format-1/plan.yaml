description: Made results/, with mibench run plan.yaml --out results
datasets: [card.yaml]
pipelines:
  series: series-svm
  one-pair: {base: multi-csp, params: {n_pairs: 1}}
  xcorr-svm: xcorr-svm  # does not apply to these channels
schemes: [{name: within-session, folds: 2}]
metric: accuracy
comparisons:
  - {by: pipeline, a: series, b: one-pair}
