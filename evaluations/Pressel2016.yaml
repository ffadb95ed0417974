description: Public speech imagery of five Spanish vowels and six commands, on six channels
# Only imagined trials are loaded. Pressel2016(include_pronounced=True) adds spoken ones.
# Trials that the authors flagged for artifacts are dropped and counted.
# The trials last 4 s, and are joined with zeros. The files are already filtered to 2-45 Hz.
datasets: [Pressel2016]
contrasts:
  - vowel_a,vowel_e,vowel_i,vowel_o,vowel_u
  - arriba,abajo,adelante,atras,derecha,izquierda
bands: [1-100]
windows: [[0, 3]]
schemes: [within-session]
pipelines: [csp-lda, ts-lr]
