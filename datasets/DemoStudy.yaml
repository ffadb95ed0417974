name: DemoStudy
description: A simulated study in which a silent word is easier to decode than a hand
files: "sub-{subject}/ses-{session}/run-{run}.*"
tasks:
  left_hand: [left_hand, 1]
  right_hand: [right_hand, 2]
  word: [word, 3]
window: [0.5, 2.5]
include_end: false
band: [8, 30]
contrasts: ["left_hand,word", "left_hand,right_hand"]

simulation:
  subjects: 10
  seed: 4  # one at which no check of the audit fires by chance
  aptitude: [0.7, 1.3]
  sfreq: 128
  channels: [F5, F3, Fz, F4, C3, Cz, C4, CP5, CP3, CP4]
  reference: M1
  runs: {count: 2, trials: 15, cues: [left_hand, right_hand, word]}
  timing: {before: [2.5, 3], after: 3}
  rhythms:
    mu_c3: {site: C3, band: [8, 13], amplitude: 7}
    mu_c4: {site: C4, band: [8, 13], amplitude: 7}
    f5: {site: F5, band: [8, 24], amplitude: 6}
    cp5: {site: CP5, band: [8, 24], amplitude: 6}
  power:  # mu falls opposite the imagined hand
    - {rhythms: mu_c3, window: [0.2, 3], size: {right_hand: -2.5}}
    - {rhythms: mu_c4, window: [0.2, 3], size: {left_hand: -2.5}}
  couplings:  # the word ties Broca's area to Wernicke's, which no single channel's power shows
    - {rhythms: [f5, cp5], window: [0.2, 3], size: {word: 0.6}}
