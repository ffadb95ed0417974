"""Recordings of noise in which chosen channels carry the class, written in several formats."""

import edfio
import mne
import numpy as np
import pandas as pd
import yaml
from scipy.io import savemat

RATE = 128
LABELS = np.random.default_rng(0).permutation(np.repeat([1, 2], 12))
ONSETS = RATE * (2 + 3 * np.arange(len(LABELS))) + 4 * np.arange(len(LABELS))
SIZE = RATE * (3 * len(LABELS) + 4)
ELECTRODES = ["C3", "Cz", "C4"]


def noise(names, seed=0):
    """In µV, by name."""
    return dict(
        zip(names, np.random.default_rng(seed).normal(0, 10, (len(names), SIZE)), strict=True)
    )


def pulses(codes=LABELS, onsets=ONSETS, width=4):
    line = np.zeros(SIZE)
    for onset, code in zip(onsets, codes, strict=True):
        line[onset : onset + width] = code
    return line


def telling(seed=1):
    """Noise that is three times as large in the trials of class 1."""
    return noise(["x"], seed)["x"] * (1 + 2 * (pulses(width=2 * RATE) == 1))


def write_edf(path, channels, rates=(), units=(), annotations=()):
    """Whole numbers are stored exactly, as an amplifier stores its codes."""
    bdf, signals = path.suffix == ".bdf", []
    top = 2**23 if bdf else 2**15
    for name, values in channels.items():
        exact = {"physical_range": (-top, top - 1)} if (values == values.round()).all() else {}
        signals.append(
            (edfio.BdfSignal if bdf else edfio.EdfSignal)(
                values,
                dict(rates).get(name, RATE),
                label=name,
                physical_dimension=dict(units).get(name, "uV"),
                **exact,
            )
        )
    notes = [edfio.EdfAnnotation(onset, None, text) for onset, text in annotations] or None
    (edfio.Bdf if bdf else edfio.Edf)(signals, annotations=notes).write(path)


def write(path, channels):
    """Write continuous channels, all declared as EEG. Arrays get the trials cut from them."""
    names, data = list(channels), np.array(list(channels.values()))
    if path.suffix in (".edf", ".bdf"):
        write_edf(path, channels)
    elif path.suffix == ".csv":
        pd.DataFrame({"time": np.arange(SIZE) / RATE} | channels).to_csv(path, index=False)
    elif path.suffix == ".set":
        places = np.array([(name,) for name in names], dtype=[("labels", object)])
        shape = {"nbchan": len(names), "pnts": SIZE, "trials": 1}
        savemat(path, {"data": data, "srate": RATE, "chanlocs": places, **shape})
    elif path.suffix == ".npz":
        X = np.stack([data[:, onset : onset + 2 * RATE + 1] for onset in ONSETS])
        np.savez(path, X=X, y=LABELS, sfreq=RATE, ch_names=names)
    else:
        raw = mne.io.RawArray(data * 1e-6, mne.create_info(names, RATE, "eeg"), verbose="error")
        if path.suffix == ".fif":
            codes = [name for name in names if (channels[name] == channels[name].round()).all()]
            raw._data[[names.index(name) for name in codes]] *= 1e6
            raw.save(path, overwrite=True, verbose="error")
        else:
            mne.export.export_raw(path, raw, overwrite=True, verbose="error")
    return path


def card_for(path, **keys):
    card = {"name": "Planted", "files": path.name, "tasks": {"a": 1, "b": 2}, "window": [0, 2]}
    if path.suffix == ".npz":
        card["arrays"] = {"trials": "X", "labels": "y"}
    file = path.with_name("card.yaml")
    file.write_text(yaml.safe_dump(card | {"band": [8, 30]} | keys))
    return file
