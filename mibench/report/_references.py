"""The works that a methods paragraph may cite, and their numbering."""

WORKS = {
    "moabb": "Jayaram, Barachant (2018). MOABB: trustworthy algorithm benchmarking for BCIs. "
    "Journal of Neural Engineering 15(6), 066011. doi:10.1088/1741-2552/aadea0.",
    "mne": "Gramfort et al. (2013). MEG and EEG data analysis with MNE-Python. Frontiers in "
    "Neuroscience 7, 267. doi:10.3389/fnins.2013.00267.",
    "pyriemann": "Barachant et al. pyRiemann. doi:10.5281/zenodo.593816.",
    "scikit-learn": "Pedregosa et al. (2011). Scikit-learn: machine learning in Python. Journal "
    "of Machine Learning Research 12, 2825-2830.",
    "scipy": "Virtanen et al. (2020). SciPy 1.0: fundamental algorithms for scientific computing "
    "in Python. Nature Methods 17, 261-272. doi:10.1038/s41592-019-0686-2.",
    "holm": "Holm (1979). A simple sequentially rejective multiple test procedure. Scandinavian "
    "Journal of Statistics 6(2), 65-70.",
    "nadeau": "Nadeau, Bengio (2003). Inference for the generalization error. Machine Learning "
    "52(3), 239-281.",
    "wilcoxon": "Wilcoxon (1945). Individual comparisons by ranking methods. Biometrics Bulletin "
    "1, 80-83. doi:10.2307/3001968.",
    "csp": "Koles, Lazar, Zhou (1990). Spatial patterns underlying population differences in the "
    "background EEG. Brain Topography 2(4), 275-284.",
    "tangent": "Barachant, Bonnet, Congedo, Jutten (2012). Multiclass brain-computer interface "
    "classification by Riemannian geometry. IEEE Transactions on Biomedical Engineering 59(4), "
    "920-928.",
    "oas": "Chen, Wiesel, Eldar, Hero (2010). Shrinkage algorithms for MMSE covariance "
    "estimation. IEEE Transactions on Signal Processing 58(10), 5016-5029.",
    "geodesic": "Barachant, Bonnet, Congedo, Jutten (2010). Riemannian geometry applied to BCI "
    "classification. Latent Variable Analysis and Signal Separation, 629-636.",
    "elastic": "Zou, Hastie (2005). Regularization and variable selection via the elastic net. "
    "Journal of the Royal Statistical Society B 67(2), 301-320.",
    "augmented": "Carrara, Papadopoulo (2024). Classification of BCI-EEG based on the augmented "
    "covariance matrix. IEEE Transactions on Biomedical Engineering. "
    "doi:10.1109/TBME.2024.3386219.",
    "fbcsp": "Ang, Chin, Zhang, Guan (2008). Filter bank common spatial pattern (FBCSP) in "
    "brain-computer interface. International Joint Conference on Neural Networks, 2390-2397.",
    "xdawn": "Rivet, Souloumiac, Attina, Gibert (2009). xDAWN algorithm to enhance evoked "
    "potentials: application to brain-computer interface. IEEE Transactions on Biomedical "
    "Engineering 56(8), 2035-2043.",
    "recentring": "Zanini, Congedo, Jutten, Said, Berthoumieu (2018). Transfer learning: a "
    "Riemannian geometry framework with applications to brain-computer interfaces. IEEE "
    "Transactions on Biomedical Engineering 65(5), 1107-1116.",
    "alignment": "He, Wu (2020). Transfer learning for brain-computer interfaces: a Euclidean "
    "space data alignment approach. IEEE Transactions on Biomedical Engineering 67(2), 399-410.",
    "mdwm": "Kalunga, Chevallier, Barthélemy (2018). Transfer learning for SSVEP-based BCI using "
    "Riemannian similarities between users. European Signal Processing Conference, 1685-1689.",
    "eegnet": "Lawhern et al. (2018). EEGNet: a compact convolutional neural network for EEG-based "
    "brain-computer interfaces. Journal of Neural Engineering 15(5), 056013.",
    "braindecode": "Schirrmeister et al. (2017). Deep learning with convolutional neural networks "
    "for EEG decoding and visualization. Human Brain Mapping 38(11), 5391-5420.",
}


class References:
    """The works cited so far, in the order of their first citation."""

    def __init__(self) -> None:
        self.works: list[str] = []

    def cite(self, *works: str | None) -> str:
        """Give their numbers, as in `` [2, 3]``."""
        cited = [work for work in works if work]
        self.works += [work for work in dict.fromkeys(cited) if work not in self.works]
        return f" [{', '.join(str(self.works.index(w) + 1) for w in cited)}]" if cited else ""
