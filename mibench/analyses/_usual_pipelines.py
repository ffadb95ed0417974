"""The pipelines that ``explain`` and ``replay`` take when none is named."""

from dataclasses import replace

from mibench.data._card import Card
from mibench.plans._conditions import Condition

FOR_POWER = ("csp-lda", "ts-lr")
FOR_WAVEFORMS = "xdawn-ts-lr"
_SLOW = 4  # Hz


def with_suitable(condition: Condition, card: Card, n_classes: int) -> Condition:
    """Keep one for power, and the one for waveforms only if slow waves pass the filters.

    For more than two classes, pyRiemann's CSP can pick none of the filters that tell them apart.
    """
    unsuited = {FOR_POWER[0] if n_classes > 2 else FOR_POWER[1]}
    if (condition.recipe.applied_band(card)[0] or 0) >= _SLOW:
        unsuited.add(FOR_WAVEFORMS)
    kept = tuple(entry for entry in condition.pipelines if entry.name not in unsuited)
    return replace(condition, pipelines=kept)
