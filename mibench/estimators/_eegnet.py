"""Braindecode's networks, with EEGNet first among them. PyTorch is loaded only when it is used."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from inspect import signature
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.signal import resample_poly
from sklearn.model_selection import train_test_split

from ._base import DecisionClassifier, as_decision
from ._checks import Floats, Indices, check_count, check_fitted, check_width, encode_labels
from ._trials import StatelessTransformer, ThreeDInput, TrialsLike, as_trials

_RATE = 128  # Hz; the network's kernels and pools are sized for it
_FEWEST_SAMPLES = 32  # its two pools divide the length by this
_VALIDATION_SHARE = 0.2
# At the usual 0.01, with one batch an epoch, the running statistics lag beyond the patience.
_MOMENTUM = 0.1


class NetworkRate(StatelessTransformer):
    """Resample each trial from ``sfreq`` to 128 Hz."""

    per_trial = True

    def __init__(self, sfreq: float) -> None:
        self.sfreq = sfreq

    def transform(self, X: TrialsLike) -> Floats:
        """Return (n_trials, n_channels, n_times at 128 Hz)."""
        ratio = Fraction(_RATE / self.sfreq).limit_denominator(1000)
        return resample_poly(as_trials(X), *ratio.as_integer_ratio(), axis=2, padtype="mean")


class EEGNetClassifier(ThreeDInput, DecisionClassifier):
    """EEGNet-8,2 on standardised channels, stopped early on a fifth of the training cues.

    Parameters
    ----------
    max_epochs : int, default=300
    patience : int, default=50
        Epochs without a lower validation loss before training stops. The best weights are kept.
    learning_rate : float, default=0.0009
        Of Adam.
    batch_size : int, default=64
    device : str, default="cpu"
        Where PyTorch trains it, such as ``"cuda"``.
    random_state : int, optional
        Seeds the validation split, the first weights, the batches and the dropout. None is 0.

    Attributes
    ----------
    net_ : braindecode.EEGClassifier
    validation_ : ndarray
        The positions of the training trials that were held back.

    References
    ----------
    .. [1] Lawhern et al. (2018). EEGNet: a compact convolutional neural network for EEG-based
       brain-computer interfaces. Journal of Neural Engineering 15(5), 056013.
    """

    libraries = ("braindecode", "skorch", "torch")  # a stored result is tied to their versions

    def __init__(
        self,
        *,
        max_epochs: int = 300,
        patience: int = 50,
        learning_rate: float = 0.0009,
        batch_size: int = 64,
        device: str = "cpu",
        random_state: int | None = None,
    ) -> None:
        self.max_epochs = max_epochs
        self.patience = patience
        self.learning_rate = learning_rate
        self.batch_size = batch_size
        self.device = device
        self.random_state = random_state

    def fit(self, X: TrialsLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Train on (n_trials, n_channels, n_times). A group is held back whole or not at all."""
        import torch
        from braindecode import EEGClassifier
        from skorch.callbacks import EarlyStopping
        from skorch.dataset import Dataset
        from skorch.helper import predefined_split

        for name in ("max_epochs", "patience", "batch_size"):
            check_count(name, getattr(self, name))
        trials = as_trials(X)
        self.classes_, codes = encode_labels(y, len(trials))
        seed = self.random_state or 0
        held = _held_back(codes, groups, seed)
        self.validation_, self.shape_ = np.flatnonzero(held), trials.shape[1:]
        self.mean_, spread = trials.mean(axis=(0, 2))[:, None], trials.std(axis=(0, 2))[:, None]
        self.scale_ = np.where(spread > 1e-10 * spread.max(), spread, np.inf)
        inputs, targets = self._standardised(trials), codes.astype(np.int64)
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            self.net_ = EEGClassifier(
                self._network(trials.shape[1], trials.shape[2], len(self.classes_)),
                device=self.device,
                optimizer=torch.optim.Adam,
                lr=self.learning_rate,
                batch_size=self.batch_size,
                max_epochs=self.max_epochs,
                iterator_train__drop_last=False,  # or fewer trials than a batch train nothing
                train_split=predefined_split(Dataset(inputs[held], targets[held])),
                callbacks=[EarlyStopping(patience=self.patience, load_best=True)],
                classes=list(range(len(self.classes_))),
                verbose=0,
            ).fit(inputs[~held], targets[~held])
        return self

    def decision_function(self, X: TrialsLike) -> Floats:
        """Return the logits; for two classes, the log odds of the second."""
        check_fitted(self, "net_")
        trials = as_trials(X)
        check_width(trials.shape[1], self.shape_[0], "channels")
        check_width(trials.shape[2], self.shape_[1], "samples")
        return as_decision(self.net_.forward(self._standardised(trials)).double().numpy())

    def _network(self, n_channels: int, n_times: int, n_classes: int) -> Any:
        from braindecode.models import EEGNet

        if n_times < _FEWEST_SAMPLES:
            raise ValueError("EEGNet needs trials of at least 0.25 s. Choose a longer window.")
        return EEGNet(
            n_chans=n_channels, n_outputs=n_classes, n_times=n_times, batch_norm_momentum=_MOMENTUM
        )

    def _standardised(self, trials: Floats) -> NDArray[np.float32]:
        return ((trials - self.mean_) / self.scale_).astype(np.float32)


class BraindecodeClassifier(EEGNetClassifier):
    """Any of Braindecode's models, trained as :class:`EEGNetClassifier` is.

    Parameters
    ----------
    model : str
        The name of its class.
    sfreq : float, optional
        The trials' rate in Hz, for the models that need it.
    channels : sequence of dict, optional
        Each one's ``ch_name`` and ``loc``, as MNE has them, for the models that need those.
    settings : mapping, optional
        Further arguments of the model's class.
    max_epochs, patience, learning_rate, batch_size, device, random_state : optional
        As in :class:`EEGNetClassifier`.
    """

    def __init__(
        self,
        model: str = "ShallowFBCSPNet",
        sfreq: float | None = None,
        channels: Sequence[Mapping[str, Any]] | None = None,
        settings: Mapping[str, Any] | None = None,
        *,
        max_epochs: int = 300,
        patience: int = 50,
        learning_rate: float = 0.0009,
        batch_size: int = 64,
        device: str = "cpu",
        random_state: int | None = None,
    ) -> None:
        self.model, self.sfreq, self.channels, self.settings = model, sfreq, channels, settings
        super().__init__(
            max_epochs=max_epochs,
            patience=patience,
            learning_rate=learning_rate,
            batch_size=batch_size,
            device=device,
            random_state=random_state,
        )

    def _network(self, n_channels: int, n_times: int, n_classes: int) -> Any:
        import torch
        from braindecode import models

        if not isinstance(kind := getattr(models, str(self.model), None), type):
            raise ValueError(f"Braindecode has no model '{self.model}'.")
        known = {"n_chans": n_channels, "n_outputs": n_classes, "n_times": n_times}
        known_too = {"sfreq": self.sfreq, "chs_info": self.channels and list(self.channels)}
        taken = {
            name: value for name, value in known_too.items() if name in signature(kind).parameters
        }
        network = kind(**known | taken | dict(self.settings or {}))
        with torch.no_grad():
            output = network.eval()(torch.randn(2, n_channels, n_times))
        if isinstance(output, torch.Tensor) and output.shape != (2, n_classes):
            raise ValueError(
                f"{self.model} is no classifier of whole trials: for each it gives values of shape "
                f"{tuple(output.shape[1:])}, and not one per class. Choose another model."
            )
        return network.train()


def _held_back(codes: Indices, groups: ArrayLike | None, seed: int) -> NDArray[np.bool_]:
    """Mark a fifth of each class's cues, and at least one where it has two."""
    cues = np.arange(len(codes)) if groups is None else np.asarray(groups)
    held = np.zeros(len(codes), dtype=bool)
    for code in np.unique(codes):
        if len(own := np.unique(cues[codes == code])) > 1:
            _, chosen = train_test_split(own, test_size=_VALIDATION_SHARE, random_state=seed)
            held |= np.isin(cues, chosen)
    if not held.any() or not np.isin(codes, codes[~held]).all():
        raise ValueError("There are too few training cues to hold some back for validation.")
    return held
