"""Checks of the config's bodies, and of the source of their states."""

from pbh_flyby.config.orbits import check_elements, given_elements
from pbh_flyby.config.problems import BadKeyError, Key, check_file
from pbh_flyby.constants import SUN_RADIUS_AU, YEAR_D
from pbh_flyby.dates import calendar_date
from pbh_flyby.engine.settings import ELEMENTS
from pbh_flyby.ephemeris.catalogue import EPOCH_JD, REACH_YR, SAME_BODY, catalogue, earth_and_moon
from pbh_flyby.ephemeris.settings import Body, Ephemeris


def check_bodies(ephemeris: Ephemeris) -> None:
    """Check that the Sun and Earth are present, and that no body is too massive or counted twice.

    A body is counted twice if two entries have its id, or if the barycentre of its planetary system
    is also listed.
    """
    key, bodies = ("ephemeris", "bodies"), ephemeris.bodies
    for needed in ("Sun", "Earth"):
        if needed not in bodies:
            raise BadKeyError((*key, needed), "cannot be dropped")
    if not (bodies["Sun"].id and (sun_gm := bodies["Sun"].gm_km3_s2)):
        raise BadKeyError((*key, "Sun"), "needs an id, and a gm_km3_s2 above 0")
    owners: dict[int, str] = {}
    for name, body in bodies.items():
        _check_body(ephemeris, body, (*key, name))
        if body.id and (other := owners.setdefault(SAME_BODY.get(body.id, body.id), name)) != name:
            raise BadKeyError((*key, name, "id"), f"{body.id} is already {other}")
        if name != "Sun" and (body.gm_km3_s2 or 0) > 0.1 * sun_gm:
            raise BadKeyError((*key, name, "gm_km3_s2"), "must be below a tenth of the Sun's")
    for number, name in owners.items():
        if 100 < number < 1000 and number // 100 in owners:
            raise BadKeyError(
                (*key, name, "id"),
                f"{number} is part of {owners[number // 100]}, the barycentre {number // 100}; "
                f"give the planet the id {number // 100}99 and its own GM"
                + (", or set ephemeris.split_moon" if number in earth_and_moon() else ""),
            )


def _check_body(ephemeris: Ephemeris, body: Body, key: Key) -> None:
    """Check that a body has either an id and a GM, or else usable orbital elements."""
    given = given_elements(body)
    if body.id and given:
        cause = f"cannot stand beside {given[0]}; give an id or the orbital elements"
        raise BadKeyError((*key, "id"), f"{cause}, and set the other to null")
    if not (body.id or given):
        raise BadKeyError((*key, "id"), f"is needed, or else the elements {', '.join(ELEMENTS)}")
    if body.id and body.gm_km3_s2 is None:
        raise BadKeyError((*key, "gm_km3_s2"), "is needed")
    if given:
        check_elements(ephemeris, body, key)
    if body.perihelion_au and body.perihelion_au < SUN_RADIUS_AU:
        raise BadKeyError((*key, "perihelion_au"), "is inside the Sun")


def check_source(ephemeris: Ephemeris) -> None:
    """Check that the SPK kernels exist, or that the bundled snapshot has the epoch and bodies."""
    if ephemeris.source == "spk":
        if not ephemeris.kernels:
            raise BadKeyError(("ephemeris", "kernels"), "the source spk needs a .bsp file")
        for kernel in ephemeris.kernels:
            check_file(kernel, ("ephemeris", "kernels"))
    if ephemeris.source != "bundled":
        return
    advice = "use the source horizons or spk"
    if abs(ephemeris.epoch - EPOCH_JD) > REACH_YR * YEAR_D:
        cause = f"is over {REACH_YR} years from the bundled {calendar_date(EPOCH_JD)}; {advice}"
        raise BadKeyError(("ephemeris", "epoch"), cause)
    for name, number in ephemeris.source_ids.items():
        if SAME_BODY.get(number, number) not in catalogue() | earth_and_moon():
            cause = f"{number} is not in the bundled snapshot; {advice}"
            raise BadKeyError(("ephemeris", "bodies", name, "id"), cause)
