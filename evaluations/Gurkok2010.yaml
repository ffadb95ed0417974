description: Hand imagery in silence and while talking, with multi-class CSP and two trees
datasets:
  - name: Gurkok2010
    contrasts:
      - left,right
      - left_speech,right_speech
      - left+left_speech,right+right_speech
      - left+right,left_speech+right_speech+speech
    pipelines: [multi-csp]
  - name: Gurkok2010
    contrasts: [&five "left,right,left_speech,right_speech,speech"]
    pipelines: [multi-csp, dt1, dt2]
schemes: [paper]
metric: accuracy

study:
  claims:
    - text: Talking makes no significant difference to telling left from right.
      by: contrast
      a: left,right
      b: left_speech,right_speech
      expect: same
      margin: 0.05
      alpha: 0.01
    - {text: The tree dt1 is no better than multi-csp., a: dt1, b: multi-csp, where: {contrast: *five}, expect: not-higher, alpha: 0.01}
    - {text: The tree dt2 is no better than multi-csp., a: dt2, b: multi-csp, where: {contrast: *five}, expect: not-higher, alpha: 0.01}
  chosen:
    - The paper names no margin for "no difference". The equivalence test takes five points of accuracy.
    - The paper's five sessions took place in one sitting, so they are runs here.
    - CSP drops eigenvalues below 1e-10 of the largest, since the average reference lowers the rank.
    - The ERSP is masked by a t-test of trimmed means at each point, with no correction for the number of points.
  caveats:
    - A picture precedes the talking tasks and no others, and talking works the muscles. The trees' root may be detecting either.
    - The authors also tried 8-12 Hz, and report no significant change.
  figures:
    - {kind: ersp, channels: [C3, Cz, C4], band: [8, 32], window: [-2, 7], baseline: [-2, 0], alpha: 0.05}
    - {kind: confusion, contrast: "left,right,left_speech,right_speech,speech", pipelines: [multi-csp, dt1, dt2]}
    - {kind: tree-nodes, pipelines: [dt1, dt2], folds: 10, repeats: 3}
