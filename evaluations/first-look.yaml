description: >-
  The demo. In DemoStudy, does a silent word make a better second command than the other hand?
  DemoLeak has a planted leak, for the audit to catch
datasets:
  - DemoStudy
  - DemoLeak  # here the word only tenses the jaw
pipelines: [ts-lr, logvar-lda, series-svm, dummy]
metric: accuracy
comparisons:
  - {by: contrast, a: "left_hand,word", b: "left_hand,right_hand", where: {dataset: DemoStudy, pipeline: ts-lr}}
  - {by: pipeline, a: ts-lr, b: logvar-lda, where: {dataset: DemoStudy, contrast: "left_hand,word"}}
audit: [ts-lr]
