name: bciciv2b_epochs
description: A third party's filtered epochs of BCI Competition IV 2b, nine subjects on five days
citation: >-
  Leeb, Lee, Keinrath, Scherer, Bischof, Pfurtscheller (2007). Brain-computer communication:
  motivation, aim, and impact of exploring a virtual apartment. doi:10.1109/TNSRE.2007.906956.
licence: CC BY-ND 4.0
files: "B{subject:2}{session:2}*.npz"
arrays: {trials: X, labels: y}
sfreq: 250
channels: [C3, Cz, C4]
unit: 0.002 uV
tasks: {left_hand: 1, right_hand: 2}
