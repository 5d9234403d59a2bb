"""Merging of the user's settings with the defaults, key by key.

A layer is one source of settings, such as a config file or the --config flags. In the functions
that merge, `under` holds the settings so far and `over` holds the settings that override them.
"""

import logging
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from inspect import isclass
from typing import Any, TypeVar, get_args, get_origin

from pydantic import ValidationError

from pbh_flyby.config.consistency import check_consistency, check_encounter, check_search
from pbh_flyby.config.hints import key_hint
from pbh_flyby.config.model import Config, Search
from pbh_flyby.config.problems import BadKeyError, Key, first_problem
from pbh_flyby.config.reading import as_text
from pbh_flyby.engine.settings import ELEMENTS, PARAMETERS, Encounter
from pbh_flyby.errors import UserError
from pbh_flyby.keys import Section
from pbh_flyby.refit.settings import Refit, UnknownAcceleration, is_none
from pbh_flyby.spelling import nearest

Model = TypeVar("Model", bound=Section)
Layer = tuple[str, Mapping[str, Any]]  # the name of a source for messages, and its settings


def build_config(layers: Sequence[Layer]) -> Config:
    """Merge the layers with the defaults, and return the checked config.

    A later layer overrides an earlier one. The `refit` of each search starts from the top-level
    `refit`, and overrides it key by key. A problem raises UserError, which names the layer that
    most likely caused it.
    """
    usual, tree = Config(), Config().model_dump()
    texts = [(origin, as_text(layer)) for origin, layer in layers]
    try:
        for _, layer in texts:
            tree["refit"] = _merge_section(Refit, tree["refit"], layer.get("refit"), ("refit",))
        common = tree["refit"]
        for name, search in usual.searches.items():
            tree["searches"][name]["refit"] = common | search.refit.model_dump(exclude_unset=True)
        for _, layer in texts:
            tree = _merge_section(Config, tree, layer | {"refit": None}, (), common)
        config = _validated(Config, tree)
        check_consistency(config)
    except BadKeyError as problem:
        key = problem.key
        origin = max(reversed(texts), key=lambda pair: _depth(pair[1], key))[0]
        raise UserError(f"{origin}: {problem}") from None
    return config


def encounter_of(config: Config, origin: str, keys: Mapping[str, Any]) -> Encounter:
    """Build an encounter from a caller's keys, with the checks that an encounter in a config gets.

    `origin` names the caller in error messages.
    """
    try:
        encounter = _validated(Encounter, _merge_section(Encounter, {}, as_text(keys), ()))
        check_encounter(config, encounter, ())
    except BadKeyError as problem:
        raise UserError(f"{origin}: {problem}") from None
    return encounter


def search_of(config: Config, origin: str, keys: Mapping[str, Any]) -> Search:
    """Build a search from a caller's keys, with the checks that a search in a config gets.

    The one exception is that `table` need not name a file, since a caller may pass a table in
    memory. `origin` names the caller in error messages.
    """
    try:
        tree = _merge_section(Search, {}, as_text(keys), (), config.refit.model_dump())
        search = _validated(Search, tree)
        check_search(config, search, ())
    except BadKeyError as problem:
        raise UserError(f"{origin}: {problem}") from None
    return search


def _validated(kind: type[Model], tree: dict[str, Any]) -> Model:
    try:
        return kind.model_validate(tree)
    except ValidationError as error:
        raise first_problem(error) from None


def _merge_section(
    kind: type[Section], under: Any, over: Any, key: Key, refit: Any = None
) -> dict[str, Any]:
    """Return the keys of one section of type `kind`, with `over` merged into `under`.

    `key` is the path to the section. `refit` is the top-level refit, from which a new search
    starts. If `over` gives an encounter orbital elements, the starting state in `under` is
    discarded.
    """
    result = dict(under or ({"refit": refit} if kind is Search else {}))
    if kind is Encounter and any(_entries(over, key).get(name) for name in ELEMENTS):
        result = {name: value for name, value in result.items() if name not in PARAMETERS}
    for name, value in _entries(over, key).items():
        if name not in kind.model_fields:
            comma = "is it the rest of a number with a decimal comma?"
            hint = comma if name[:1].isdigit() else key_hint(name, kind.model_fields)
            raise BadKeyError((*key, name), f"unknown key; {hint}")
        field = kind.model_fields[name]
        optional = type(None) in get_args(field.annotation)
        inner = _section_in(field.annotation)
        if optional and value in (None, ""):
            result[name] = None
        elif inner and get_origin(field.annotation) is dict:
            known = {} if value is None else result.get(name, {})
            result[name] = _merge_map(inner, known, value, (*key, name), refit)
        elif inner:
            result[name] = _merge_section(inner, result.get(name), value, (*key, name))
        elif value in (None, ""):
            raise BadKeyError((*key, name), "needs a value")
        elif get_origin(field.annotation) is dict:
            result[name] = _merge_map(None, result.get(name, {}), value, (*key, name), refit)
        else:
            result[name] = value
    return result


def _merge_map(
    kind: type[Section] | None, under: dict[str, Any], over: Any, key: Key, refit: Any
) -> dict[str, Any]:
    """Return a map of named entries, such as the ensembles, with `over` merged into `under`.

    Each entry is a section of type `kind`, or a plain value if `kind` is None. Names are matched
    without regard to letter case, and a null value removes the entry.
    """
    result, seen = dict(under), set()
    for written, value in _entries(over, key).items():
        if written.casefold() in seen:
            raise BadKeyError((*key, written), "is a duplicate key but for letter case; keep one")
        seen.add(written.casefold())
        name = next((n for n in result if n.casefold() == written.casefold()), written)
        if value not in (None, ""):
            if kind and not (kind is UnknownAcceleration and is_none(value)):
                entry = None if is_none(result.get(name)) else result.get(name)
                value = _merge_section(kind, entry, value, (*key, name), refit)
            result[name] = value
        elif result.pop(name, None) is None:
            if get_close_matches(name, under, cutoff=0.8) and not name[-1].isdigit():
                raise BadKeyError((*key, name), f"no such entry to drop; {nearest(name, under)}")
            note = "%s is null, so it is left out; write {} for an entry with the defaults"
            logging.getLogger(__name__).warning(note, ".".join((*key, name)))
    return result


def _entries(value: Any, key: Key) -> dict[str, Any]:
    if not isinstance(value or {}, dict):
        raise BadKeyError(key, f"must hold keys with values, not {value!r}")
    return value or {}


def _section_in(annotation: Any) -> type[Section] | None:
    """Return the Section class in a type such as `Mock | None` or `dict[str, Body]`, or None."""
    for candidate in (annotation, *get_args(annotation)):
        if get_origin(candidate) is None and isclass(candidate) and issubclass(candidate, Section):
            return candidate
    return None


def _depth(layer: Any, key: Key) -> int:
    """Return how many leading parts of the path `key` a layer contains.

    An error is attributed to the layer that contains the most parts of the faulty key.
    """
    if not key or not isinstance(layer, dict):
        return 0
    below = [value for name, value in layer.items() if name.casefold() == key[0].casefold()]
    return 1 + _depth(below[0], key[1:]) if below else 0
