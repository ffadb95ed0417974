name: Wang2013Mixed
description: A silently read character beside left and right hand imagery (simulated without --root)
citation: Wang, Zhang, Zhang (2013). Extending motor imagery by speech imagery for brain-computer interface.
cohort: Wang2013
files: "sub-{subject}/ses-{session}/run-{run}.*"
tasks:  # marked at the cue, by name or by number
  left_hand: [left_hand, 1]
  right_hand: [right_hand, 2]
  yi_move: [yi_move, 3]  # 移
window: [2, 4]
include_end: false
band: [6, 30]
steps: [eog_regression, band]  # on files as they were recorded, against the left mastoid
contrasts: ["left_hand,right_hand", "left_hand,yi_move", "right_hand,yi_move"]
protocol: {folds: 10, repeats: 10}

simulation:  # sizes are calibrated to the paper's accuracies; they are not measurements
  subjects: 6
  seed: 2014
  aptitude: [0.3, 1.7]
  sfreq: 250
  # The paper's text names eleven of the 35; the others are chosen.
  channels: [F7, F5, F3, FT7, FC5, FC3, T7, C5, C3, TP7, CP5, CP3, P7, P5, P3,
             F1, Fz, F2, F4, FC1, FCz, FC2, FC4, FC6, C1, Cz, C2, C4, C6,
             CP1, CPz, CP2, CP4, CP6, Pz]
  reference: M1
  eog: true
  runs: {count: 5, trials: 15, cues: [left_hand, right_hand, yi_move]}
  timing: {before: [3, 4], after: 5}  # 2-3 s of rest and 1 s of cross; 1 s of cue and 4 s of imagery
  rhythms:
    mu_c3: {site: C3, band: [5, 12], amplitude: 8}
    mu_c4: {site: C4, band: [5, 12], amplitude: 8}
    f3: {site: F3, band: [10, 15], amplitude: 6}
    f5: {site: F5, band: [8, 24], amplitude: 6}
    cp3: {site: CP3, band: [10, 15], amplitude: 6}
    cp5: {site: CP5, band: [8, 24], amplitude: 6}
  power:
    # 5-12 Hz falls opposite the imagined hand.
    - {rhythms: mu_c3, window: [1, 5], size: {right_hand: -3}}
    - {rhythms: mu_c4, window: [1, 5], size: {left_hand: -3}}
    # Silent reading raises 10-15 Hz at F3.
    - {rhythms: f3, window: [1, 5], size: {yi_move: 3.5}}
  couplings:  # and Broca's and Wernicke's areas move together
    - {rhythms: [f3, cp3], window: [1, 5], size: {yi_move: 0.3}}
    - {rhythms: [f5, cp5], window: [1, 5], size: {yi_move: 0.3}}
