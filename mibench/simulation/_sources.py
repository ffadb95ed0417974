"""The sources of one run: each is a map over the scalp, and a time course in µV."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple
from zlib import crc32

import numpy as np
from numpy.random import Generator

from mibench.simulation._head import Vector, cortical_sites, pattern, site_names, surface_pattern
from mibench.simulation._signals import Signal, Timeline
from mibench.simulation._spec import Rhythm, Simulation

_FEWEST_BACKGROUND_DIPOLES = 32
_ALPHA_SITES = ("PO3", "PO4", "Oz", "Pz")
_MUSCLES = (("FT9", "EMG1"), ("FT10", "EMG2"), ("TP9", None), ("TP10", None))
_BLINK, _GLANCE = 120.0, 20.0  # µV
_CLENCHES_A_MINUTE, _CLENCH_GAIN = 2.0, 5.0
_TILT_BY_SUBJECT, _TILT_BY_SESSION = 0.15, 0.08
_GAIN_BY_SUBJECT, _GAIN_BY_SESSION = 0.15, 0.08  # SDs of log amplitude
_NEPERS_PER_DB = np.log(10).item() / 20
_MOST_DB = 60.0


class Source(NamedTuple):
    """``scalp`` has a value for each 10-05 position; ``beside`` is an EOG or EMG channel."""

    scalp: Vector
    signal: Signal
    beside: str | None = None


@dataclass(frozen=True)
class Run:
    """One run of one subject. Numbers start at 1."""

    spec: Simulation
    subject: int
    session: int
    number: int

    # Each thing has its own stream, so that adding an effect to a card changes nothing else.
    def of_subject(self, name: str) -> Generator:
        return self._stream(name, 0, 0)

    def of_session(self, name: str) -> Generator:
        return self._stream(name, self.session, 0)

    def of_run(self, name: str) -> Generator:
        return self._stream(name, self.session, self.number)

    def _stream(self, name: str, session: int, run: int) -> Generator:
        key = (self.subject, session, run, crc32(name.encode()))
        return np.random.default_rng(np.random.SeedSequence(self.spec.seed, spawn_key=key))

    @property
    def brain_effect(self) -> float:
        """The scale of this subject's brain effects on this day."""
        low, high = self.spec.aptitude
        # Steps of the golden ratio cover the range evenly, however few the subjects are.
        place = (0.8 + (self.subject - 1) * (5**0.5 - 1) / 2) % 1
        form = self.of_session("form").lognormal(0, 0.1)
        return self.spec.effect * (low + place * (high - low)) * form

    def dipole(self, name: str, site: str, tilt: float = _TILT_BY_SUBJECT) -> Vector:
        """A source's map. It differs between subjects, and a little between their sessions."""
        subject, session = self.of_subject(f"{name} map"), self.of_session(f"{name} map")
        push = subject.normal(0, tilt, 3) + session.normal(0, _TILT_BY_SESSION, 3)
        gain = subject.lognormal(0, _GAIN_BY_SUBJECT) * session.lognormal(0, _GAIN_BY_SESSION)
        return gain * pattern(site, push)


def sources(run: Run, time: Timeline) -> Iterator[Source]:
    """Everything that the electrodes pick up, but for their own noise."""
    for number, source in enumerate((*_background(run, time), *_rhythms(run, time))):
        if drift := run.spec.drift * run.spec.effect:
            change = drift * run.of_subject(f"drift {number}").choice([-0.5, 0.5])
            source.signal[:] *= _gain(np.linspace(-change, change, time.size, dtype=np.float32))
        yield source
    for make in (_responses, _eyes, _muscles, _mains):
        yield from make(run, time)


def _background(run: Run, time: Timeline) -> Iterator[Source]:
    count = max(len(run.spec.channels), _FEWEST_BACKGROUND_DIPOLES)
    anatomy, rng = run.of_subject("background"), run.of_run("background")
    sites = anatomy.choice(cortical_sites(), count).tolist()
    maps = np.array([run.dipole(f"background {n}", site, 0.7) for n, site in enumerate(sites)])
    maps *= run.spec.noise.background / np.sqrt((maps**2).sum(axis=0).mean())
    for scalp, exponent in zip(maps, anatomy.uniform(1.0, 1.6, count).tolist(), strict=True):
        yield Source(scalp, time.pink(rng, exponent) * time.envelope(rng, 0.3))


def _rhythms(run: Run, time: Timeline) -> Iterator[Source]:
    spec, scale = run.spec, run.brain_effect
    rhythms = dict(spec.rhythms)
    if spec.noise.alpha:
        peak = run.of_subject("alpha").uniform(9.0, 11.0)
        for site in _ALPHA_SITES:
            alpha = Rhythm(site=site, band=(peak - 2, peak + 2), amplitude=spec.noise.alpha)
            rhythms[f"resting alpha at {site}"] = alpha
    signals = {
        name: time.band(run.of_run(f"rhythm {name}"), *rhythm.band)
        for name, rhythm in rhythms.items()
    }
    for number, coupling in enumerate(spec.couplings):
        leader, follower = coupling.rhythms
        shared = np.tanh(time.gate(run.of_run(f"coupling {number}"), coupling, scale))
        # The weights keep the follower's power as it was.
        signals[follower] = shared * signals[leader] + np.sqrt(1 - shared**2) * signals[follower]
    for number, change in enumerate(spec.power):
        gain = _gain(time.gate(run.of_run(f"power {number}"), change, scale))
        for name in change.rhythms:
            signals[name] *= gain
    for name, rhythm in rhythms.items():
        envelope = time.envelope(run.of_run(f"envelope {name}"), 0.3)
        yield Source(rhythm.amplitude * run.dipole(name, rhythm.site), signals[name] * envelope)


def _responses(run: Run, time: Timeline) -> Iterator[Source]:
    for number, response in enumerate(run.spec.responses):
        name = f"response {number}"
        wave = time.gate(run.of_run(name), response, run.brain_effect, wave=True)
        yield Source(run.dipole(name, response.site), wave)
    for number, burst in enumerate(run.spec.bursts):
        name = f"burst {number}"
        rng = run.of_run(name)
        signal = time.band(rng, *burst.band) * time.gate(rng, burst, run.brain_effect)
        yield Source(run.dipole(name, burst.site), signal)


def _eyes(run: Run, time: Timeline) -> Iterator[Source]:
    rng = run.of_run("eyes")
    rate = run.spec.noise.blinks * run.of_subject("blinks").uniform(0.6, 1.4)
    upwards = pattern("Fp1") + pattern("Fp2")
    yield Source(upwards / upwards.max(), _BLINK * time.events(rng, rate, 0.35, 0.5), "VEOG")
    gaze = _GLANCE * (time.events(rng, rate / 2, 1.0, 0.1) - time.events(rng, rate / 2, 1.0, 0.1))
    for effect in run.spec.gaze:
        gaze += time.gate(rng, effect, run.spec.effect)
    yield Source(pattern("AF8") - pattern("AF7"), gaze, "HEOG")


def _muscles(run: Run, time: Timeline) -> Iterator[Source]:
    spec, rng = run.spec, run.of_run("muscle")
    clenches = time.events(rng, _CLENCHES_A_MINUTE, 0.8, 0.3)
    power = (spec.noise.muscle * (1 + _CLENCH_GAIN * clenches)) ** 2
    for effect in spec.muscle:
        power += time.gate(rng, effect, spec.effect) ** 2
    for site, channel in _MUSCLES:
        rng = run.of_run(f"muscle {site}")
        # The second band gives the steep lower edge that lets muscle reach into beta.
        top = min(200.0, spec.sfreq / 2)
        noise = 0.9 * time.band(rng, 20.0, top) + 0.44 * time.band(rng, 18.0, min(60.0, top))
        signal = noise * np.sqrt(power) * time.envelope(rng, 0.3)
        yield Source(surface_pattern(site), signal, channel)


def _mains(run: Run, time: Timeline) -> Iterator[Source]:
    noise = run.spec.noise
    if noise.mains_frequency < time.sfreq / 2:  # above that, the amplifier filters it out
        # Mains is never exactly on its frequency, so it keeps no phase to evenly spaced cues.
        rng = run.of_run("mains")
        frequency = noise.mains_frequency + rng.choice([-1, 1]) * rng.uniform(0.02, 0.05)
        cycles = np.arange(time.size) * (frequency / time.sfreq) + rng.random()
        pickup = run.of_session("mains").normal(0, noise.mains, len(site_names()))
        yield Source(pickup, np.sin((2 * np.pi * (cycles % 1)).astype(np.float32)))


def _gain(decibels: Signal) -> Signal:
    return np.exp(_NEPERS_PER_DB * np.clip(decibels, -_MOST_DB, _MOST_DB))
