"""Handing what is known of the training trials to the steps that ask for it, at any depth.

A step asks by naming a key in ``fit``, or through scikit-learn's metadata routing. Routing is
switched on only where a step needs it, since code that was written without it can break under it.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from difflib import get_close_matches
from functools import cache
from inspect import Parameter, signature
from typing import Any, NamedTuple

from sklearn import config_context, get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import UNUSED, WARN, MetadataRouter, get_routing_for_object

#: Each has a value for every training trial.
PER_TRIAL = ("subjects", "sessions", "runs", "groups", "is_target")
LABELLED, ITS_LABELS, UNLABELLED = "X_target_labeled", "y_target_labeled", "X_target_unlabeled"
ASIDE = (LABELLED, ITS_LABELS, UNLABELLED)
KEYS = (*PER_TRIAL, *ASIDE)
_AUTO_REQUESTS = "enable_metadata_auto_requests"  # from scikit-learn 1.10


class Request(NamedTuple):
    """A step's parameter, and the key that it wants there. ``stopped_by`` does not pass it on."""

    step: Any
    parameter: str
    key: str
    is_required: bool
    is_explicit: bool = False  # made through metadata routing
    stopped_by: Any = None


def requests(estimator: Any) -> list[Request]:
    """All that the estimator and those inside it ask for, whether or not it is one of ``KEYS``."""
    own = _own_requests(estimator)
    inner = [request for part in parts(estimator) for request in requests(part)]
    if not inner or _is_plain_pipeline(estimator):
        return own + inner
    if _is_stack(estimator):
        passed = [False] * len(inner)
    elif _is_router(estimator):
        passed = _routed(estimator, inner)
    elif _cannot_route(estimator):  # a search still gives its splitter the groups
        splitter = estimator.cv if hasattr(estimator, "refit") else None
        passed = [request.step is splitter and request.parameter == "groups" for request in inner]
    else:
        named = {*(request.key for request in own), *_handed_on(estimator)}
        passed = [request.key in named or request.key not in KEYS for request in inner]
    return own + [
        request
        if goes_on or request.stopped_by is not None
        else request._replace(stopped_by=estimator)
        for request, goes_on in zip(inner, passed, strict=True)
    ]


def fit_with(model: Any, X: Any, y: Any, context: Mapping[str, Any]) -> Any:
    """Fit ``model`` in place, and return it."""
    _fit(model, X, y, context, transforms=False)
    return model


def fit_steps(
    steps: Sequence[Any], X: Any, y: Any, context: Mapping[str, Any], transforms: bool = False
) -> Any:
    """Fit each in place, on what those before it give. ``transforms`` asks for the last's, too."""
    for number, step in enumerate(steps, 1):
        if step is not None and not isinstance(step, str):  # "passthrough"
            X = _fit(step, X, y, context, transforms or number < len(steps))
    return X


def parts(estimator: Any) -> Iterator[Any]:
    """The estimators and splitters among its parameters, those of a grid included."""
    if hasattr(estimator, "get_params"):
        yield from _estimators_in(estimator.get_params(deep=False))


def all_parts(estimator: Any) -> Iterator[Any]:
    """The estimator, and those inside it at any depth."""
    yield estimator
    for part in parts(estimator):
        yield from all_parts(part)


def _estimators_in(value: Any) -> Iterator[Any]:
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _estimators_in(item)
    elif not isinstance(value, type) and (hasattr(value, "fit") or hasattr(value, "get_n_splits")):
        yield value


def _fit(model: Any, X: Any, y: Any, context: Mapping[str, Any], transforms: bool) -> Any:
    if context and _is_plain_pipeline(model):
        return fit_steps([step for _, step in model.steps], X, y, context, transforms)
    keywords, routing = _keywords(model, context) if context else ({}, nullcontext())
    with routing, _routing() if _transforms_metadata(model) else nullcontext():
        if transforms and hasattr(model, "fit_transform"):
            named = keywords.keys() <= _parameters(model, "fit_transform").keys()
            if named or _takes_any_keyword(model, "fit_transform"):
                return model.fit_transform(X, y, **keywords)
        model.fit(X, y, **keywords)
        return model.transform(X) if transforms else None


def _keywords(
    model: Any, context: Mapping[str, Any]
) -> tuple[dict[str, Any], AbstractContextManager[Any]]:
    """What to give its ``fit``, and the setting of scikit-learn to call it under."""
    if _is_router(model):
        if not _request_within(model, context):
            return {}, nullcontext()
        consumed = get_routing_for_object(model).consumes("fit", context)
        return {key: context[key] for key in consumed}, _routing()
    if _cannot_route(model):
        met = {r.parameter: r.key for r in requests(model) if r.stopped_by is None}
        return {name: context[key] for name, key in met.items() if key in context}, _routing(False)
    own = [request for request in _own_requests(model) if request.key in context]
    keywords = {request.parameter: context[request.key] for request in own}
    needs_routing = any(request.is_explicit for request in own)
    if inner := _keys_within(model, context):
        keywords = {key: context[key] for key in inner} | keywords
        if not _is_ours(model):  # it may hand them to a pipeline
            needs_routing = _request_within(model, context)
    return keywords, _routing() if needs_routing else nullcontext()


def _keys_within(wrapper: Any, context: Mapping[str, Any]) -> set[str]:
    """Those that it takes for the estimators inside it."""
    if not (possible := context.keys() & _handed_on(wrapper)):
        return set()
    inner = (request for part in parts(wrapper) for request in requests(part))
    return {request.key for request in inner if request.stopped_by is None} & possible


def _handed_on(wrapper: Any) -> tuple[str, ...]:
    return getattr(wrapper, "_hands_on", KEYS) if _takes_any_keyword(wrapper) else ()


def _request_within(estimator: Any, context: Mapping[str, Any]) -> bool:
    """Say to the routing what each step names in its ``fit``. False if none wants anything."""
    wanted = False
    stacks = filter(_is_stack, all_parts(estimator))
    cut_off = {id(part) for stack in stacks for part in all_parts(stack)}
    for part in all_parts(estimator):
        keys = {own.parameter: own.key for own in _own_requests(part) if own.key in context}
        if not _is_router(part):
            keys = {key: key for key in _keys_within(part, context)} | keys
        for parameter, key in keys.items():
            _set_request(part, parameter, False if id(part) in cut_off else key)
        wanted = wanted or (bool(keys) and id(part) not in cut_off)
    return wanted


def _set_request(step: Any, parameter: str, key: str | bool) -> None:
    # The routing wants `transform` to agree with `fit` on a name that both have.
    for method in ("fit", "transform", "split"):
        with _routing(), suppress(AttributeError, TypeError):
            getattr(step, f"set_{method}_request")(**{parameter: key})
    # For a name that only **keywords take, scikit-learn has no setter.
    if _takes_any_keyword(step) and not _is_router(step):
        with suppress(AttributeError, NotImplementedError):
            said = step.get_metadata_routing()
            said.fit.add_request(param=parameter, alias=key)
            step._metadata_request = said


def _routed(router: Any, inner: list[Request]) -> list[bool]:
    """Ask for each under a name of its own, on a clone, and see which names the routing takes."""
    copy = clone(router)
    names = {}
    for door, its_copy in zip(_doors(router), _doors(copy), strict=True):
        for request in requests(door) if not _is_router(door) else _own_requests(door):
            parameter = request.parameter if request.step is door else request.key
            names[id(request.step), request.parameter] = name = f"{parameter}_{id(door)}"
            _set_request(its_copy, parameter, name)
    taken = get_routing_for_object(copy).consumes("fit", names.values())
    found = [names.get((id(request.step), request.parameter)) for request in inner]
    # A candidate in a grid is unknown to the routing, and gets just what another step takes.
    pairs = zip(inner, found, strict=True)
    keys = {request.key for request, name in pairs if name in taken and request.stopped_by is None}
    return [
        name in taken if name else request.key in keys
        for request, name in zip(inner, found, strict=True)
    ]


def _doors(router: Any) -> Iterator[Any]:
    """The estimators and splitters that the routing itself may hand something to."""
    settings = router.get_params(deep=False)
    fixed = {name: value for name, value in settings.items() if not name.startswith("param_")}
    for part in _estimators_in(fixed):
        yield part
        if _is_router(part):
            yield from _doors(part)


def _own_requests(step: Any) -> list[Request]:
    if not hasattr(step, "fit"):  # a splitter
        # All splitters name `groups`, so that alone asks for nothing.
        named = {key: True for key in _parameters(step, "split") if key in KEYS and key != "groups"}
        aliases = named | {k: v for k, v in _aliases(step, "split").items() if v is not None}
        return [
            Request(step, name, name if alias is True else alias, True, True)
            for name, alias in aliases.items()
            if alias
        ]
    named, aliases = _parameters(step, "fit"), _aliases(step, "fit")
    found = []
    for name in dict.fromkeys([*named, *aliases]):
        alias, required = aliases.get(name), named.get(name, False)
        if alias:
            found.append(Request(step, name, name if alias is True else alias, required, True))
        elif alias is None and name in named and (required or _resembles_a_key(name)):
            found.append(Request(step, name, name, required))
    return found


def _aliases(step: Any, method: str) -> dict[str, Any]:
    """What it has said through the routing: for each parameter True, False, None or a key."""
    is_silent = _is_ours(step) or type(step) is Pipeline
    if is_silent and hasattr(step, "fit") and not hasattr(step, "_metadata_request"):
        return {}  # asking takes longer than many a fit
    said = _requested(step, method)
    if _AUTO_REQUESTS not in get_config():
        return said
    # An auto-request, as for `sample_weight`, takes what there is and misses nothing.
    with config_context(**{_AUTO_REQUESTS: False}):
        return _requested(step, method) | {name: said[name] for name in KEYS if name in said}


def _requested(step: Any, method: str) -> dict[str, Any]:
    try:
        routing = get_routing_for_object(step)
    except NotImplementedError:
        return {}
    if isinstance(routing, MetadataRouter):
        routing = next((pair.router for name, pair in routing if name == "$self_request"), None)
    said = getattr(routing, method).requests if routing is not None else {}
    return {name: alias for name, alias in said.items() if alias not in (UNUSED, WARN)}


@cache
def _resembles_a_key(name: str) -> bool:
    return bool(get_close_matches(name, KEYS, cutoff=0.9))


def _parameters(step: Any, method: str) -> dict[str, bool]:
    """Those after the trials and labels, and whether each is required."""
    listed = _signature(type(step), method)
    starred = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    return {
        parameter.name: parameter.default is Parameter.empty
        for place, parameter in enumerate(listed)
        if parameter.kind not in starred and (place > 2 or parameter.kind is Parameter.KEYWORD_ONLY)
    }


def _takes_any_keyword(step: Any, method: str = "fit") -> bool:
    return any(each.kind is Parameter.VAR_KEYWORD for each in _signature(type(step), method))


def _signature(kind: type, method: str) -> tuple[Parameter, ...]:
    return _signature_of(getattr(kind, method, None))


@cache
def _signature_of(function: Any) -> tuple[Parameter, ...]:
    try:
        return tuple(signature(function).parameters.values())
    except (TypeError, ValueError):
        return ()


def _is_router(step: Any) -> bool:
    if _is_ours(step):
        return False
    try:
        return isinstance(get_routing_for_object(step), MetadataRouter)
    except NotImplementedError:  # as AdaBoost says
        return False


def _cannot_route(step: Any) -> bool:
    """Whether it is scikit-learn's, and is or holds an estimator that refuses all routing."""
    if not type(step).__module__.startswith("sklearn."):
        return False
    try:
        get_routing_for_object(step)
    except NotImplementedError:
        return True
    return False


def _is_stack(step: Any) -> bool:
    """scikit-learn's stacks give their final estimator whatever another asked for, and so fail."""
    return hasattr(step, "final_estimator") and _is_router(step)


def _transforms_metadata(model: Any) -> bool:
    """A pipeline with ``transform_input`` needs the routing, even with nothing to route."""
    inside = () if _is_ours(model) else all_parts(model)
    return any(map(_transformed_inputs, inside))


def _is_plain_pipeline(step: Any) -> bool:
    return type(step) is Pipeline and not (step.memory or _transformed_inputs(step))


def _transformed_inputs(step: Any) -> set[str]:
    """``X_val`` is there by default from scikit-learn 1.10, and no fold gives it."""
    return set(getattr(step, "transform_input", None) or ()) - {"X_val"}


def _is_ours(step: Any) -> bool:
    return type(step).__module__.startswith(f"{__package__}.")


def _routing(on: bool = True) -> AbstractContextManager[Any]:
    setting: AbstractContextManager[Any] = config_context(enable_metadata_routing=on)
    return setting
