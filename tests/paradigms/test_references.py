"""References, the notch, resampling and z-scores, against MNE and written-out formulas."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy import stats

from mibench import InputError
from mibench.data._recording import Recording, Segment
from mibench.paradigms._steps import make_step, resolve_steps

SCALP = ["C3", "Cz", "C4"]


def run(recording, *steps):
    for step in resolve_steps(steps, None):
        recording = make_step(*step)(recording)
    return recording


def recorded(names=SCALP, data=None, sfreq=250.0):
    if data is None:
        data = np.random.default_rng(0).normal(0, 1e-5, (len(names), 5000))
    data.flags.writeable = False
    kinds = ["eog" if "EOG" in name else "eeg" for name in names]
    return Recording("run.edf", [Segment(data)], sfreq, names, kinds)


def samples(recording):
    return np.hstack([segment.data for segment in recording.segments])


def as_raw(recording):
    info = mne.create_info(recording.channels, recording.sfreq, recording.kinds)
    return mne.io.RawArray(samples(recording), info, verbose="error")


@pytest.mark.parametrize(
    ("extra", "given", "for_mne", "dropped"),
    [
        (["M1"], "average", "average", []),
        (["A1", "A2", "M1", "M2"], "mastoids", ["M1", "M2"], ["M1", "M2"]),
        (["TP9", "TP10", "A1", "A2"], "mastoids", ["A1", "A2"], ["A1", "A2"]),
        (["TP9", "TP10"], "Mastoids", ["TP9", "TP10"], ["TP9", "TP10"]),
        (["M1", "M2"], "m2", ["M2"], ["M2"]),
        (["M1"], ["Cz", "M1", "cz"], ["Cz", "M1"], ["M1"]),
    ],
)
def test_references_agree_with_mne(extra, given, for_mne, dropped):
    before = recorded([*extra, *SCALP, "VEOG"])
    after = run(before, {"reference": given})
    expected = as_raw(before).set_eeg_reference(for_mne, verbose="error").drop_channels(dropped)
    assert after.channels == expected.ch_names
    np.testing.assert_allclose(samples(after), expected.get_data(), atol=1e-18)
    assert after.left_out == dict.fromkeys(dropped, "reference")
    assert not after.warnings


@pytest.mark.parametrize("given", ["mastoids", ["M1", "M2"]])
def test_a_file_referenced_to_one_mastoid_gets_both(given):
    full = recorded([*SCALP, "M1", "M2"])
    filed = run(full, {"reference": "M1"})
    after = run(replace(filed, left_out={}), {"reference": given})
    np.testing.assert_allclose(samples(after), samples(run(full, {"reference": given})), atol=1e-18)
    assert "no channel M1" in after.warnings[0]


@pytest.mark.parametrize("given", ["M2", "mastoids"])
def test_an_absent_mastoid_is_a_warning(given):
    after = run(recorded(), {"reference": given})
    np.testing.assert_array_equal(samples(after), samples(recorded()))
    assert "left as it is" in after.warnings[0]


def test_a_bad_mastoid_is_not_mistaken_for_the_files_reference():
    with pytest.raises(InputError, match=r"M1 cannot be the reference.*no values"):
        run(
            replace(recorded([*SCALP, "M2"]), left_out={"M1": "no values"}),
            {"reference": "mastoids"},
        )


@pytest.mark.parametrize(
    ("names", "step", "message"),
    [
        (SCALP, {"reference": "averge"}, "Did you mean 'average'"),
        (SCALP, {"reference": ["Cz", "Pz"]}, "Unknown reference 'Pz'"),
        (SCALP, {"reference": []}, "cannot use"),
        (SCALP, "reference", "needs a value"),
        (["Cz"], {"reference": "average"}, "would leave no signal"),
        (["M1", "M2"], {"reference": "mastoids"}, "would leave no signal"),
        (SCALP, {"notch": [50, 60]}, "one notch for each"),
        (SCALP, {"notch": [50.5, 49.5]}, "rising"),
        (SCALP, {"notch": 125}, "half the sampling rate"),
    ],
)
def test_bad_settings_are_explained(names, step, message):
    with pytest.raises(InputError, match=message):
        run(recorded(names), step)


@pytest.mark.parametrize(("given", "width"), [(50, 1), ([49.5, 50.5], 1), ([48, 52], 4)])
def test_notch_agrees_with_mne(given, width):
    expected = as_raw(recorded()).notch_filter(50, notch_widths=width, verbose="error").get_data()
    after = run(recorded(), {"notch": given})
    np.testing.assert_allclose(samples(after), expected, atol=1e-8)
    assert not after.warnings


def test_notch_stops_mains_and_passes_its_neighbours_and_offsets():
    waves = 1e-5 * np.sin(2 * np.pi * np.array([[48], [50], [52]]) * np.arange(5000) / 250)
    after = samples(run(recorded(data=waves + 0.05), {"notch": 50})) - 0.05
    np.testing.assert_allclose(
        after[:, 900:-900], (waves * [[1], [0], [1]])[:, 900:-900], atol=1e-7
    )


@pytest.mark.parametrize("step", [{"notch": 50}, {"resample": 100}, {"band": [8, 30]}])
def test_no_filter_crosses_into_the_next_segment(step):
    trials = [Segment(samples(recorded())[:, :500]), Segment(np.zeros((3, 500)))]
    after = run(replace(recorded(), segments=trials), step)
    assert not after.segments[1].data.any()
    assert bool(after.warnings) == ("notch" in step)


@pytest.mark.parametrize(
    ("old", "new"), [(1000, 250), (2048, 256), (2048, 250), (500, 256), (128, 250), (499.873, 250)]
)
def test_resampling_keeps_time_and_stops_aliases(old, new):
    def waves(rate, count):
        return 0.05 + 1e-5 * np.sin(
            2 * np.pi * np.array([[3], [11], [40]]) * np.arange(count) / rate
        )

    count = round(30 * old) + 3
    alias = 1e-5 * np.sin(2 * np.pi * 0.65 * new * np.arange(count) / old) * (old > new)
    after = samples(run(recorded(data=waves(old, count) + alias, sfreq=old), {"resample": new}))
    assert abs(after.shape[1] - count * new / old) < 1
    expected = waves(new, after.shape[1])
    # Rates in no simple ratio go through MNE's FFT, which rounds lengths to whole samples.
    tolerance = 2e-8 if old == round(old) else 1e-6
    np.testing.assert_allclose(after[:, 50:-50], expected[:, 50:-50], atol=tolerance, rtol=0)


def test_resampling_agrees_with_mne_in_the_pass_band():
    before = run(recorded(sfreq=1000.0), {"band": [1, 40]})
    expected = as_raw(before).resample(250, method="polyphase", verbose="error").get_data()
    after = samples(run(before, {"resample": 250}))
    np.testing.assert_allclose(after[:, 20:-20], expected[:, 20:-20], atol=2e-8)


def test_zscore_pools_segments_and_reaches_pipelines_as_unit_variance():
    data = samples(recorded()) * [[1], [30], [0]] + [[0.05], [-0.02], [0.03]]
    data[:, :2500] += [[1e-5], [0], [0]]
    before = replace(recorded(), segments=[Segment(half) for half in np.split(data, 2, axis=1)])
    microvolts = samples(run(before, "zscore")) * 1e6
    np.testing.assert_allclose(microvolts[:2], stats.zscore(data[:2], axis=1), atol=1e-9)
    assert not microvolts[2].any()
    assert not samples(run(before, {"band": [8, 30]}, "zscore"))[2].any()
