name: Gurkok2010
description: Left and right hand imagery, in silence and while talking (simulated without --root)
citation: Gürkök, Poel, Zwiers (2010). Classifying motor imagery in presence of speech.
files: "sub-{subject}/ses-{session}/run-{run}.*"
tasks:  # marked at the start of the task, by name or by number
  left: [left, 1]
  right: [right, 2]
  left_speech: [left_speech, 3]
  right_speech: [right_speech, 4]
  speech: [speech, 5]
window: [0, 5]
include_end: false
band: [8, 28]
steps: [{reference: average}, band]
contrasts:
  - left,right
  - left_speech,right_speech
  - left+left_speech,right+right_speech
  - left,right,left_speech,right_speech,speech
protocol: {folds: 10, repeats: 3}

simulation:  # sizes are calibrated to the paper's accuracies; they are not measurements
  subjects: 8
  seed: 2010
  sfreq: 512
  channels: [Fp1, AF3, F7, F3, FC1, FC5, T7, C3, CP1, CP5, P7, P3, Pz, PO3, O1, Oz,
             O2, PO4, P4, P8, CP6, CP2, C4, T8, FC6, FC2, F4, F8, AF4, Fp2, Fz, Cz]
  reference: PO1  # near BioSemi's common-mode electrode
  runs: {count: 5, trials: 10, cues: [left, right, left_speech, right_speech, speech]}
  timing: {before: 3, after: 5}  # a picture or a pause sign; the task
  noise: {sensor: 2}
  rhythms:
    mu_c3: {site: C3, band: [8, 13], amplitude: 7}
    mu_c4: {site: C4, band: [8, 13], amplitude: 7}
    beta_c3: {site: C3, band: [15, 26], amplitude: 4}
    beta_c4: {site: C4, band: [15, 26], amplitude: 4}
    upper_beta: {site: Cz, band: [22, 32], amplitude: 3}
  power:
    # Imagery lowers mu and beta on both sides: more opposite the hand, and most at C4.
    - rhythms: [mu_c3, beta_c3]
      window: [0.2, 5]
      size: {left: -1.3, right: -2.7, left_speech: -1.5, right_speech: -2.5}
    - rhythms: [mu_c4, beta_c4]
      window: [0.2, 5]
      size: {left: -3.6, right: -2.0, left_speech: -3.4, right_speech: -2.2}
    # Talking raises upper beta.
    - rhythms: upper_beta
      window: [0.2, 5]
      size: {left_speech: 1.5, right_speech: 1.5, speech: 1.5}
  muscle:  # talking moves the jaw, which may be what tells it from silence
    - {window: [0.2, 5], size: {left_speech: 24, right_speech: 24, speech: 24}}
