"""The audit's checks, in the order in which they are shown."""

from pkgutil import resolve_name

from mibench.analyses.audit._check import DatasetCheck, SubjectCheck

_PLACES = {
    "permutation": "_permutation:CHECK",
    "order": "_order:CHECK",
    "duplicates": "_duplicates:CHECK",
    "pre-cue": "_controls:PRE_CUE",
    "muscle": "_controls:MUSCLE",
    "eyes": "_controls:EYES",
}

#: It has no rows of its own: its findings join those of the artefacts that it removes.
SURVIVAL = "without artefacts"

CHECKS: dict[str, SubjectCheck | DatasetCheck] = {
    name: resolve_name(f"{__package__}.{place}") for name, place in _PLACES.items()
}
EXAMINED = CHECKS | {SURVIVAL: resolve_name(f"{__package__}._survival:CHECK")}
