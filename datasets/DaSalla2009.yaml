name: DaSalla2009
description: Imagined vowels /a/ and /u/ against no action (simulated without --root)
citation: >-
  DaSalla, Kambara, Sato, Koike (2009). Single-trial classification of vowel speech imagery using
  common spatial patterns. Neural Networks 22, 1334-1339.
files: "sub-{subject}/ses-{session}/run-{run}.*"
tasks:  # marked at the cue, by name or by number
  vowel_a: [vowel_a, 1]
  vowel_u: [vowel_u, 2]
  control: [control, 3]
window: [0, 0.5]
include_end: false
band: [1, 45]
steps: [{reference: M2}, {resample: 256}, band]
contrasts: ["vowel_a,control", "vowel_u,control", "vowel_a,vowel_u"]
protocol: {train: 30, test: 20, repeats: 20}

simulation:  # sizes are calibrated to the paper's accuracies; they are not measurements
  subjects: 3
  seed: 2009
  aptitude: [0.75, 1.3]
  sfreq: 256  # the rate that the paper reduced its 2048 Hz to
  channels: [Fp1, AF7, AF3, F1, F3, F5, F7, FT7, FC5, FC3, FC1, C1, C3, C5, T7, TP7,
             CP5, CP3, CP1, P1, P3, P5, P7, P9, PO7, PO3, O1, Iz, Oz, POz, Pz, CPz,
             Fpz, Fp2, AF8, AF4, AFz, Fz, F2, F4, F6, F8, FT8, FC6, FC4, FC2, FCz, Cz,
             C2, C4, C6, T8, TP8, CP6, CP4, CP2, P2, P4, P6, P8, P10, PO8, PO4, O2, M2]
  reference: PO1  # near BioSemi's common-mode electrode
  eog: true
  emg: true
  runs: {trials: 50, cues: [vowel_a, vowel_u, control]}
  timing: {before: [2, 3], after: 5}  # fixation; 2 s of task and 3 s of rest
  noise: {blinks: 4}
  responses:
    # Both vowels: negative and posterior at 200 ms, then positive and central at 355-379 ms.
    - {site: POz, window: [0.12, 0.28], size: {vowel_a: -4.5, vowel_u: -4.5}}
    - {site: Cz, window: [0.235, 0.475], size: {vowel_a: 7}}
    - {site: Cz, window: [0.259, 0.499], size: {vowel_u: 6.5}}
    # The little that tells them apart lies over the face's motor area.
    - {site: C3, window: [0.25, 0.49], size: {vowel_a: 3}}
    - {site: C4, window: [0.25, 0.49], size: {vowel_u: 3}}
