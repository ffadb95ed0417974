description: auto against each paper's own pipeline, on that paper's simulated study
datasets:
  - {name: Gurkok2010, pipelines: [multi-csp, auto, auto-v1]}
  - {name: DaSalla2009, pipelines: [csp-series-svm, auto, auto-v1]}
  - {name: Wang2013Speech, pipelines: [csp-xcorr-svm, auto, auto-v1]}
  - {name: Wang2013Mixed, pipelines: [csp-xcorr-svm, auto, auto-v1]}
  - {name: Jahangiri2018, pipelines: [gabor-dbi-lda, auto, auto-v1]}
  - {name: Tong2023, pipelines: [csp-grid-svm, auto, auto-v1]}
schemes: [within-session]
metric: accuracy
