"""Writes a config out in full, so that it can be recorded and used again."""

from typing import Any

from pbh_flyby.config.model import Config


def complete_config(config: Config) -> dict[str, Any]:
    """Return the config as plain values, with every default filled in.

    A default entry that the config drops, such as the ensemble `halo`, is given as None. The result
    therefore describes the same study when it is laid over the defaults as a config file.
    """
    return dict(_with_dropped(config.model_dump(mode="json"), Config().model_dump(mode="json")))


def _with_dropped(given: Any, default: Any) -> Any:
    if not (isinstance(given, dict) and isinstance(default, dict)):
        return given
    kept = {key: _with_dropped(value, default.get(key)) for key, value in given.items()}
    return dict.fromkeys(default) | kept
