"""Score MNE epochs, and let the audit show that the score is drift.

The epochs are simulated noise. Each class is one block, during which an electrode gets noisier.
"""

import mne
import numpy as np

import mibench

volts = np.random.default_rng(0).normal(0, 10e-6, (60, 3, 256))
volts[:, 0] *= np.linspace(1, 2, 60)[:, None]
events = np.column_stack([np.arange(60) * 512, np.zeros(60, int), np.repeat([1, 2], 30)])
info = mne.create_info(["C3", "Cz", "C4"], 128, "eeg")
epochs = mne.EpochsArray(volts, info, events, event_id={"left": 1, "right": 2}, verbose=False)

dataset = mibench.dataset_from_epochs({"anna": epochs}, band=[8, 30], simulated=True)
results = mibench.run(datasets=[dataset], pipelines=["csp-lda"])
print(f"SIMULATED data, accuracy {results.scores['accuracy'].mean():.2f}")

findings = mibench.audit(datasets=[dataset], permutations=0)
for finding in findings[findings["flagged"]].itertuples():
    print(f"FLAGGED {finding.check}: {finding.message}")
