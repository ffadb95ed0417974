"""The pipelines and cards that other installed packages offer through entry points."""

import warnings
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from mibench._errors import InputError, MibenchWarning


class Plugin(NamedTuple):
    """An entry point, read from its package's metadata alone."""

    package: str
    target: str  # package.module:object


def plugins(kind: str) -> dict[str, list[Plugin]]:
    """Who offers each name in the group ``mibench.pipelines`` or ``mibench.datasets``."""
    from importlib.metadata import distributions

    found: dict[str, dict[str, Plugin]] = {}
    for package in distributions():
        with suppress(Exception):  # one package's damaged metadata must not hide the others
            for point in package.entry_points.select(group=f"mibench.{kind}"):
                plugin = Plugin(package.name, point.value.partition("[")[0].replace(" ", ""))
                found.setdefault(point.name, {}).setdefault(package.name, plugin)
    return {name: list(offers.values()) for name, offers in sorted(found.items())}


def find_plugin(kind: str, name: str) -> Plugin | None:
    """The one plugin of this name, if any."""
    offers = plugins(kind).get(name, [])
    if len(offers) > 1:
        raise InputError(_contested(name, offers))
    return offers[0] if offers else None


def plugin_descriptions(kind: str, built_in: Collection[str]) -> dict[str, str]:
    """Describe the plugins that can be used, and warn of those whose name is taken."""
    described = {}
    for name, offers in plugins(kind).items():
        if name in built_in:
            packages = " and ".join(offer.package for offer in offers)
            message = f"'{name}' of {packages} is ignored: a built-in has that name. Rename it."
            warnings.warn(message, MibenchWarning, stacklevel=3)
        elif len(offers) > 1:
            warnings.warn(_contested(name, offers), MibenchWarning, stacklevel=3)
        else:
            described[name] = f"From the package {offers[0].package} ({offers[0].target})"
    return described


def _contested(name: str, offers: list[Plugin]) -> str:
    packages = " and ".join(sorted(offer.package for offer in offers))
    return f"The packages {packages} each offer '{name}'. Uninstall one, or rename its entry point."
