name: Tong2023
description: Speech with writing imagery, against hand imagery alone (simulated without --root)
citation: >-
  Tong, Xing, Wei, Yue, Dong, Du, Sun, Solé-Casals, Caiafa (2023). Towards improving motor imagery
  brain–computer interface using multimodal speech imagery. doi:10.1007/s40846-023-00798-9.
files: "sub-{subject}/ses-{session}/run-{run}.*"
tasks:  # marked at the start of imagery, by name or by number
  left_hand: [left_hand, 1]
  right_hand: [right_hand, 2]
  speech_write: [speech_write, 3]
window: [0.5, 5]
include_end: false
band: [6, 30]
steps: [{reference: mastoids}, band, {resample: 250}, ica, zscore]
contrasts: ["speech_write,left_hand", "right_hand,left_hand"]
protocol: {folds: 10, repeats: 10}

simulation:  # sizes are calibrated to the paper's accuracies; they are not measurements
  subjects: 8
  seed: 2023
  aptitude: [0.3, 1.7]
  sfreq: 1000
  # Neuroscan's 64, with I1 and I2 for its CB1 and CB2.
  channels: [Fp1, Fpz, Fp2, AF3, AF4, F7, F5, F3, F1, Fz, F2, F4, F6, F8,
             FT7, FC5, FC3, FC1, FCz, FC2, FC4, FC6, FT8, T7, C5, C3, C1, Cz, C2, C4, C6, T8, M1,
             TP7, CP5, CP3, CP1, CPz, CP2, CP4, CP6, TP8, M2, P7, P5, P3, P1, Pz, P2, P4, P6, P8,
             PO7, PO5, PO3, POz, PO4, PO6, PO8, I1, O1, Oz, O2, I2]
  reference: CCPz  # the cap's own, between Cz and CPz
  eog: true
  runs: {count: 7, trials: 10, cues: [left_hand, right_hand, speech_write]}
  timing: {before: 3, after: [6.5, 7.5]}  # a cross; 5 s of imagery and a rest of a chosen length
  noise: {sensor: 3}
  rhythms:
    mu_c3: {site: C3, band: [8, 13], amplitude: 7}
    mu_c4: {site: C4, band: [8, 13], amplitude: 7}
    mu_fc3: {site: FC3, band: [8, 13], amplitude: 5}
    beta_c3: {site: C3, band: [14, 28], amplitude: 4}
    beta_c4: {site: C4, band: [14, 28], amplitude: 4}
    beta_fc3: {site: FC3, band: [14, 28], amplitude: 3}
  power:
    # Alpha and beta fall on both sides, and more opposite the imagined hand.
    - rhythms: [mu_c4, beta_c4]
      window: [0.3, 4]
      size: {left_hand: -3.1, right_hand: -1.2, speech_write: -1.2}
    - {rhythms: [mu_c3, beta_c3], window: [0.3, 4], size: {left_hand: -1.2, right_hand: -3.1}}
    # With speech and writing the fall is deeper, lasts longer, and spreads to FC3.
    - {rhythms: [mu_c3, beta_c3], window: [0.3, 5.3], size: {speech_write: -3.6}}
    - {rhythms: [mu_fc3, beta_fc3], window: [0.3, 5.3], size: {speech_write: -1.7}}
