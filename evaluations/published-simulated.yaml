description: auto against each paper's own pipeline, on that paper's simulated study
datasets:
  - {name: Gurkok2010, pipelines: [multi-csp, auto]}
  - {name: DaSalla2009, pipelines: [csp-series-svm, auto]}
  - {name: Wang2013Speech, pipelines: [csp-xcorr-svm, auto]}
  - {name: Wang2013Mixed, pipelines: [csp-xcorr-svm, auto]}
  - {name: Jahangiri2018, pipelines: [gabor-dbi-lda, auto]}
  - {name: Tong2023, pipelines: [csp-grid-svm, auto]}
schemes: [within-session]
metric: accuracy
