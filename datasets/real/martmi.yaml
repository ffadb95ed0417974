name: martmi
description: One session of hand imagery on eight OpenBCI channels, whose positions are not known
citation: >-
  Liu, Hsiao, Zhou, Tian (2023). MartMi-BCI: a Matlab-based real-time motor imagery
  brain-computer interface platform. SoftwareX.
files: "sub-{subject}_ses-{session}.npz"
arrays: {trials: X, labels: y, start: -2.9}
sfreq: 250
unit: 0.05 uV
tasks: {left_hand: 1, right_hand: 2}
window: [1, 5]
band: [8, 30]
