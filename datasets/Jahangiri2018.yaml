name: Jahangiri2018
description: Four covert syllables against four imagined movements (simulated without --root)
citation: >-
  Jahangiri, Chau, Achanccaray, Sepulveda (2018). Covert speech vs. motor imagery: a comparative
  study of class separability in identical environments.
files: "sub-{subject}/ses-{session}/run-{run}.*"
tasks:  # marked at the beep, by name or by number
  left_hand: [left_hand, 1]
  right_hand: [right_hand, 2]
  left_foot: [left_foot, 3]
  right_foot: [right_foot, 4]
  ba: [ba, 5]
  fo: [fo, 6]
  le: [le, 7]
  ry: [ry, 8]
window: [0, 1]
include_end: false
band: null
steps: [{resample: 256}, {reference: average}, {notch: [49.5, 50.5]}, sobi, bss_cca]
contrasts: ["ba,fo,le,ry", "left_hand,right_hand,left_foot,right_foot"]
protocol: {folds: 5, per_run: true}

simulation:  # sizes are calibrated to the paper's accuracies; they are not measurements
  subjects: 4
  seed: 2018
  aptitude: [0.7, 1.3]
  sfreq: 500
  channels: [Fp1, Fp2, F7, F3, Fz, F4, F8, T7, C3, Cz, C4, T8, P7, P3, Pz, P4, P8, O1, Oz, O2]
  reference: M2
  runs:
    - {trials: 10, cues: [left_hand, right_hand, left_foot, right_foot]}
    - {trials: 10, cues: [ba, fo, le, ry]}
  timing: {before: 6, after: [2, 3]}  # 3 s of arrow and 3 s of standby; the task and a pause
  noise: {sensor: 2, mains: 8}  # dry electrodes
  rhythms:
    mu_c3: {site: C3, band: [8, 13], amplitude: 7}
    mu_c4: {site: C4, band: [8, 13], amplitude: 7}
    beta_c3: {site: C3, band: [14, 30], amplitude: 5}
    beta_c4: {site: C4, band: [14, 30], amplitude: 5}
    beta_c1: {site: FCC1, band: [14, 30], amplitude: 5}
    beta_c2: {site: CCP2, band: [14, 30], amplitude: 5}
  power:  # alpha and beta fall over the limb's own area
    - {rhythms: [mu_c3, beta_c3], window: [0, 1.3], size: {right_hand: -8}}
    - {rhythms: [mu_c4, beta_c4], window: [0, 1.3], size: {left_hand: -8}}
    - {rhythms: beta_c1, window: [0, 1.3], size: {right_foot: -8}}
    - {rhythms: beta_c2, window: [0, 1.3], size: {left_foot: -8}}
  bursts:
    # A movement ends in a short burst, around 0.73-0.875 s.
    - {site: C4, band: [20, 60], window: [0.7, 0.9], size: {left_hand: 21}}
    - {site: C3, band: [20, 60], window: [0.7, 0.9], size: {right_hand: 21}}
    - {site: CCP2, band: [20, 60], window: [0.7, 0.9], size: {left_foot: 21}}
    - {site: FCC1, band: [20, 60], window: [0.7, 0.9], size: {right_foot: 21}}
    # Each syllable has its own gamma burst over the language areas, mostly above 70 Hz.
    - {site: F3, band: [55, 110], window: [0.1, 0.7], size: {ba: 7}}
    - {site: FC5, band: [55, 110], window: [0.2, 0.8], size: {fo: 7}}
    - {site: CP5, band: [55, 110], window: [0.1, 0.7], size: {le: 7}}
    - {site: P3, band: [55, 110], window: [0.2, 0.8], size: {ry: 7}}
