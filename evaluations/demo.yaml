description: Every pipeline on a small simulated set, with two paradigms, within and across sessions
datasets: [Demo]
schemes: [within-session, cross-session]
metric: accuracy
comparisons:
  - {by: contrast, a: "left_hand,word", b: "left_hand,right_hand", where: {pipeline: csp-xcorr-svm}}
  - {by: pipeline, a: csp-xcorr-svm, b: ts-lr, where: {contrast: "left_hand,word"}}
  - {by: scheme, a: within-session, b: cross-session, where: {pipeline: ts-lr}}
