name: openbci_multiday
description: Four people's hand imagery on an OpenBCI headset, each over two to five days
citation: The authors of the GitHub repository davegri/motor-imagery-bci (2022).
files: "sub-{subject}/sub-{subject}_ses-{session}_run-{run}_raw.fif"
tasks: {right_hand: 1, left_hand: 2, idle: 3}
contrasts: ["left_hand,right_hand", "left_hand,right_hand,idle"]
window: [0.5, 2.9]
band: [8, 30]
