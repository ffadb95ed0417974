description: The papers' pipelines and two references on a small simulated set, with two paradigms, within and across sessions
datasets: [Demo]
pipelines:
  - multi-csp
  - dt1
  - dt2
  - csp-series-svm
  - series-svm
  - csp-xcorr-svm
  - csp-svm
  - xcorr-svm
  - gabor-dbi-lda
  - csp-grid-svm
  - csp-lda
  - ts-lr
  - dummy
schemes: [within-session, cross-session]
metric: accuracy
comparisons:
  - {by: contrast, a: "left_hand,word", b: "left_hand,right_hand", where: {pipeline: csp-xcorr-svm}}
  - {by: pipeline, a: csp-xcorr-svm, b: ts-lr, where: {contrast: "left_hand,word"}}
  - {by: scheme, a: within-session, b: cross-session, where: {pipeline: ts-lr}}
