name: eegmmidb_tasks
description: Two subjects of PhysioNet's EEG Motor Movement/Imagery set, four imagined tasks and rest
citation: >-
  Schalk, McFarland, Hinterberger, Birbaumer, Wolpaw (2004). BCI2000: a general-purpose
  brain-computer interface (BCI) system. IEEE Trans Biomed Eng 51(6). From PhysioNet
  (Goldberger et al. 2000, Circulation 101(23)).
licence: ODC-By 1.0
files: "S{subject}/S{subject}R{run}.edf"
subjects: [1, 15]
runs: [4, 6, 8, 10, 12, 14]
tasks:  # the single fists and the pairs alternate from run to run, so a run tells them apart too
  left_hand: {marker: T1, runs: [4, 8, 12]}
  right_hand: {marker: T2, runs: [4, 8, 12]}
  both_hands: {marker: T1, runs: [6, 10, 14]}
  both_feet: {marker: T2, runs: [6, 10, 14]}
  rest: T0
contrasts: ["both_feet,both_hands", "both_feet,both_hands,left_hand,rest,right_hand"]
window: [0.5, 3.5]
band: [8, 30]
