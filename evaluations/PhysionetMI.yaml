description: Public motor imagery, left against right fist beside both fists against both feet
# Runs 4, 8 and 12 hold left and right, and runs 6, 10 and 14 fists and feet. All are imagined.
# MOABB documents that subject 88 is at 128 Hz, not 160. Other studies' code says so of 92 and 100
# too, which we have not seen for ourselves. These three are left out. Some studies also leave out
# 89 and 104, which run here with a warning.
datasets:
  - name: PhysionetMI
    subjects: 1-87,89-91,93-99,101-109
contrasts: ["left_hand,right_hand", "hands,feet"]
bands: [8-32]
windows: [[0, 3]]
schemes: [within-session]
pipelines: [csp-lda, ts-lr]
comparisons:
  - {by: contrast, a: "hands,feet", b: "left_hand,right_hand", where: {pipeline: csp-lda}}
  - {by: contrast, a: "hands,feet", b: "left_hand,right_hand", where: {pipeline: ts-lr}}
