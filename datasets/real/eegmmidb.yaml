name: eegmmidb
description: Six subjects of PhysioNet's EEG Motor Movement/Imagery set, imagined left or right fist
citation: >-
  Schalk, McFarland, Hinterberger, Birbaumer, Wolpaw (2004). BCI2000: a general-purpose
  brain-computer interface (BCI) system. IEEE Trans Biomed Eng 51(6). From PhysioNet
  (Goldberger et al. 2000, Circulation 101(23)).
licence: ODC-By 1.0
files: "S{subject}/S{subject}R{run}.edf"
runs: [4, 8, 12]  # in the other runs, T1 and T2 mean other tasks
tasks: {left_hand: T1, right_hand: T2}
window: [0.5, 3.5]
band: [8, 30]
