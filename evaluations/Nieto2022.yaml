description: Public inner speech of four directions, beside visualising them
# The tasks pronounced/... are spoken aloud, and are left out.
# Conditions were recorded in separate runs, so no contrast sets one against another.
# Time counts from the cue, which differs by class. The task's 2.5 s seem to begin 0.5 s after it,
# so the window ends at 3 s, where MOABB's runs on to 3.5 s.
# The authors' code (N-Nieto/Inner_Speech_Dataset) corrects two faults that MOABB's loader does not.
# Subject 3 visualised 40 "inner" trials of session 1, and is left out. Subject 10 has a stray
# trigger in session 1, which may stop the loader.
# Channels have BioSemi's names: A1, C3 and C4 here are not the 10-20 sites. The signal is as
# recorded, whereas the authors reference it to the ears (EXG1 and EXG2) and notch 50 Hz.
# A subject's three sessions, of 128 channels at 1024 Hz, are loaded at once: use few jobs.
datasets:
  - name: Nieto2022
    subjects: 1-2,4-10
contrasts:
  - &inner inner/up,inner/down,inner/right,inner/left
  - &visualized visualized/up,visualized/down,visualized/right,visualized/left
bands: [1-100]
windows: [[1, 3]]
schemes: [within-session, cross-session]
pipelines: [csp-lda, ts-lr]
comparisons:
  - {by: contrast, a: *inner, b: *visualized, where: {pipeline: ts-lr, scheme: within-session}}
