description: Silent reading with imagined writing, in place of plain right hand imagery
datasets:
  - name: Tong2023
  - name: Tong2023
    bands: [8-13, 13-30]
    repeats: 1
pipelines: [csp-grid-svm]
schemes: [paper]
metric: accuracy

study:
  claims:
    - text: Against the left hand, speech with writing beats the right hand alone.
      by: contrast
      a: &speech speech_write,left_hand
      b: &motor right_hand,left_hand
      alpha: 0.01
    - text: In the alpha band, all 8 subjects reach the 70% usability mark with speech and writing, and 5 miss it without.
      test: threshold
      by: contrast
      a: *speech
      b: *motor
      where: {band: 8-13}
      threshold: 0.7
    - {text: "A paired t-test at d = 0.8, α = 0.05 and power 0.8 needs 15 subjects.", test: power, effect_size: 0.8}
  chosen:
    - The z-score is taken per channel, over the run.
    - CSP keeps two filters at each end.
    - C and γ are searched inside the training fold, with 5 unshuffled stratified folds.
    - The ERSP is masked by a t-test of trimmed means at each point, with no correction for the number of points.
  caveats:
    - The paper seems to pick C and γ on the folds whose scores it reports, which flatters them.
    - It has 8 subjects, where its own power analysis asks for 15.
  figures:
    - {kind: ersp, tasks: [right_hand, speech_write], channels: [C3, FC3], band: [6, 30], window: [-2, 6], baseline: [-2, -1], method: stft, seconds: 2}
    - {kind: csp-patterns, contrast: "speech_write,left_hand"}
    - {kind: csp-patterns, contrast: "right_hand,left_hand"}
