"""The built-in pipelines' names, which can be listed without loading scikit-learn."""

DESCRIPTIONS: dict[str, str] = {
    "multi-csp": "CSP per class pair, soft vote on distances to class means (Gürkök 2010)",
    "dt1": "Tree of multi-csp: silent or talking, then the task (Gürkök 2010)",
    "dt2": "Tree of multi-csp: silent or talking, imagery or not, then the hand (Gürkök 2010)",
    "csp-series-svm": "CSP-filtered time series into an RBF SVM (DaSalla 2009)",
    "series-svm": "Time series as they are into an RBF SVM, for filtered trials (DaSalla 2009)",
    "csp-xcorr-svm": "CSP log-variances and channel correlations into an RBF SVM (Wang 2013)",
    "csp-svm": "CSP log-variances alone into an RBF SVM (Wang 2013)",
    "xcorr-svm": "Channel correlations alone into an RBF SVM (Wang 2013)",
    "gabor-dbi-lda": "Gabor magnitudes, Davies-Bouldin selection, LDA (Jahangiri 2018)",
    "csp-grid-svm": "CSP log-variances into an RBF SVM with a nested grid search (Tong 2023)",
    "csp-lda": "Reference: OAS covariances, pyRiemann's CSP, LDA",
    "ts-lr": "Reference: OAS covariances, tangent space, logistic regression",
    "auto": "Ours: band power, coupling, time-frequency detail and waveforms, weighed in training",
    "auto-adaptive": "auto, re-centred on each new session without labels; ranked apart",
    "mdm": "Reference: OAS covariances, minimum distance to the Riemannian mean",
    "fgmdm": "Reference: OAS covariances, geodesic filter, minimum distance to the mean",
    "ts-svm": "Reference: OAS covariances, tangent space, SVM with a nested grid search",
    "ts-elasticnet": "Reference: OAS covariances, tangent space, elastic net with a nested search",
    "acm-ts-svm": "Reference: augmented covariances, tangent space, SVM, on a narrowed grid",
    "fbcsp": "Reference: CSP in six bands, selection by mutual information, linear SVM",
    "logvar-lda": "Reference: each channel's log-variance, LDA",
    "xdawn-ts-lr": "Reference: xDAWN covariances, tangent space, logistic regression",
    "learned-tree": "Tree of multi-csp, with the hierarchy found in the training trials",
    "eegnet": "Reference: Braindecode's EEGNet; needs the deep extra, and runs only when named",
    "dummy": "Baseline: always the commonest training class",
}

#: What a run takes when it names no pipeline.
DEFAULTS: tuple[str, ...] = tuple(name for name in DESCRIPTIONS if name != "eegnet")
