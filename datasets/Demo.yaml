name: Demo
description: A small simulated set with two days of hand imagery and a silent word
files: "sub-{subject}/ses-{session}/run-{run}.*"
tasks:
  left_hand: [left_hand, 1]
  right_hand: [right_hand, 2]
  word: [word, 3]
window: [0.5, 2.5]
include_end: false
band: [8, 30]
contrasts: ["left_hand,right_hand", "left_hand,word"]

simulation:  # the sizes only keep accuracies off chance and off the ceiling
  subjects: 8
  sessions: 2
  seed: 1
  sfreq: 128
  channels: [F5, F3, Fz, F4, FC3, FCz, FC4, C3, Cz, C4, CP5, CP3, CP4, Pz]
  reference: M1
  runs: {count: 2, trials: 10, cues: [left_hand, right_hand, word]}
  timing: {before: [2.5, 3], after: 3}
  rhythms:
    mu_c3: {site: C3, band: [8, 13], amplitude: 7}
    mu_c4: {site: C4, band: [8, 13], amplitude: 7}
    beta_c3: {site: C3, band: [15, 26], amplitude: 4}
    beta_c4: {site: C4, band: [15, 26], amplitude: 4}
    f3: {site: F3, band: [10, 15], amplitude: 6}
    f5: {site: F5, band: [8, 24], amplitude: 6}
    cp5: {site: CP5, band: [8, 24], amplitude: 6}
  power:
    # Mu and beta fall opposite the imagined hand, and the word raises 10-15 Hz at F3.
    - {rhythms: [mu_c3, beta_c3], window: [0.2, 3], size: {right_hand: -4}}
    - {rhythms: [mu_c4, beta_c4], window: [0.2, 3], size: {left_hand: -4}}
    - {rhythms: f3, window: [0.2, 3], size: {word: 4}}
  couplings:  # the word also ties Broca's area to Wernicke's
    - {rhythms: [f5, cp5], window: [0.2, 3], size: {word: 0.5}}
