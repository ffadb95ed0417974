description: Public speech imagery of four Spanish words, in the cued session
# Session 2, the game, is left out: each word is spoken aloud 1.4 s after it is imagined, and
# MOABB takes that file's numbers as volts.
# Words are repeated every 1.4 s, so the window is one beat, where MOABB's is 2 s. Markers of one
# word that are under 2 s apart stay in one fold.
# MOABB calls every other marker bad: a window that holds one is dropped and counted.
datasets: ["AguileraRodriguez2025(sessions=[1])"]
contrasts: ["avanzar,retroceder,derecha,izquierda"]
bands: [1-100]
windows: [[0, 1.39]]
schemes: [within-session]
pipelines: [csp-lda, ts-lr]
