name: DemoLeak
description: A simulated set in which the silent word leaves no trace in the brain, but tenses the jaw
files: "sub-{subject}/ses-{session}/run-{run}.*"
tasks:
  left_hand: [left_hand, 1]
  word: [word, 3]
window: [0.5, 2.5]
include_end: false
band: [8, 30]
contrasts: ["left_hand,word"]

simulation:
  subjects: 6
  seed: 2
  aptitude: [0.8, 1.2]
  sfreq: 256
  channels: [F7, F5, F3, Fz, F4, F8, T7, C3, Cz, C4, T8, CP5, CP3, CP4]
  reference: M1
  runs: {count: 2, trials: 15, cues: [left_hand, word]}
  timing: {before: [2.5, 3], after: 3}
  muscle:  # the planted leak, and the only effect
    - {window: [0.2, 3], size: {word: 20}}
