name: Wang2013Speech
description: Two Chinese characters read silently, and the rest before each (simulated without --root)
citation: Wang, Zhang, Zhang (2013). Extending motor imagery by speech imagery for brain-computer interface.
cohort: Wang2013
files: "sub-{subject}/ses-{session}/run-{run}.*"
tasks:  # marked at the cue, by name or by number
  zuo: [zuo, 1]  # 左
  yi_one: [yi_one, 2]  # 壹
  # The last 2 s of relaxation, up to the cross that precedes the cue by 1 s.
  rest_zuo: {marker: [zuo, 1], window: [-3, -1]}
  rest_yi_one: {marker: [yi_one, 2], window: [-3, -1]}
window: [2, 4]
include_end: false
band: [6, 30]
steps: [eog_regression, band]  # on files as they were recorded, against the left mastoid
contrasts: ["zuo,rest_zuo", "yi_one,rest_yi_one", "zuo,yi_one"]
protocol: {folds: 10, repeats: 10}

simulation:  # sizes are calibrated to the paper's accuracies; they are not measurements
  subjects: 6
  seed: 2013
  aptitude: [0.3, 1.7]
  sfreq: 250
  # The paper's text names eight of the 15; the others are chosen.
  channels: [F7, F5, F3, FT7, FC5, FC3, T7, C5, C3, TP7, CP5, CP3, P7, P5, P3]
  reference: M1
  eog: true
  runs: {count: 5, trials: 15, cues: [zuo, yi_one]}
  timing: {before: [3, 4], after: 5}  # 2-3 s of rest and 1 s of cross; 1 s of cue and 4 s of imagery
  rhythms:
    f3: {site: F3, band: [10, 15], amplitude: 6}
    f5: {site: F5, band: [8, 24], amplitude: 6}
    cp3: {site: CP3, band: [10, 15], amplitude: 6}
    cp5: {site: CP5, band: [8, 24], amplitude: 6}
  power:  # silent reading raises 10-15 Hz at F3
    - {rhythms: f3, window: [1, 5], size: {zuo: 4.5, yi_one: 2.6}}
    - {rhythms: f5, window: [1, 5], size: {zuo: 0.5, yi_one: 2.7}}
  couplings:  # and Broca's and Wernicke's areas move together
    - {rhythms: [f3, cp3], window: [1, 5], size: {zuo: 0.4, yi_one: 0.3}}
    - {rhythms: [f5, cp5], window: [1, 5], size: {zuo: 0.3, yi_one: 0.4}}
