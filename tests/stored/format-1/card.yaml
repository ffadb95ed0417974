name: Stored
description: A tiny simulation, kept for later versions to open
files: "sub-{subject}/ses-{session}/run-{run}.*"
tasks: {left: [left, 1], right: [right, 2]}
window: [0, 0.5]
include_end: false
band: [1, 30]
steps: [{reference: average}, band]
contrasts: ["left,right"]
protocol: {folds: 2}

simulation:
  subjects: 3
  seed: 1
  sfreq: 128
  channels: [C3, Cz, C4, Pz]
  runs: {trials: 6, cues: [left, right]}
  timing: {before: [1, 2], after: 2}
  responses:
    - {site: C4, window: [0.1, 0.4], size: {left: 12}}
    - {site: C3, window: [0.1, 0.4], size: {right: 12}}
