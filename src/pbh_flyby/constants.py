"""Units and physical constants. The dynamics is computed in astronomical units and days."""

import math

AU_KM = 149_597_870.7
AU_M = AU_KM * 1e3
DAY_S = 86_400.0
YEAR_D = 365.25
YEAR_S = YEAR_D * DAY_S
G_SI = 6.67430e-11
C_M_S = 299_792_458.0
GEV_G = 1.782_661_92e-24  # the mass of one GeV/c², in grams

KM_S = DAY_S / AU_KM  # one km/s in au/d
KM3_S2 = DAY_S**2 / AU_KM**3  # one km³/s² in au³/d²
GRAM = G_SI * 1e-12 * KM3_S2  # the GM of one gram in au³/d²

SUN_MASS_G = 1.988_41e33
SUN_RADIUS_AU = 695_700 / AU_KM
SUN_POLE_DEG = (286.13, 63.87)  # right ascension and declination of the Sun's north pole (IAU)
J2_RADIUS_KM = 696_000.0  # the reference radius that ephemerides use for the Sun's J2
EARTH_GM_KM3_S2 = 398_600.435507
SUN_LUMINOSITY_W = 3.828e26
SUN_SPIN_KG_M2_S = 1.9e41  # the angular momentum of the Sun's rotation

J2000_JD = 2_451_545.0
MJD_ZERO_JD = 2_400_000.5
OBLIQUITY_RAD = math.radians(84_381.448 / 3600)
# The Galactic axes in the ICRS: the right ascension and declination of the Galaxy's north pole, and
# the Galactic longitude of the north celestial pole.
GALACTIC_POLE_DEG = (192.85948, 27.12825)
NORTH_GALACTIC_LONGITUDE_DEG = 122.93192

FASTEST_KM_S = 30_000.0  # the highest speed accepted, about 0.1 c, since flybys are Newtonian
ASTEROID_WINDOW_G = (1e17, 1e23)  # the masses at which PBHs can still be all of the dark matter
NAIF_ASTEROID_OFFSET = 2_000_000  # the NAIF id of a numbered asteroid is this plus its number

HBAR_GEV_S = 6.582_119_569e-25
MOON_DISTANCE_KM = 384_400.0
RADIUS_KM = {  # mean radii
    "Mercury": 2439.4,
    "Venus": 6051.8,
    "Earth": 6371.0,
    "Moon": 1737.4,
    "Mars": 3389.5,
    "Jupiter": 69_911.0,
    "Saturn": 58_232.0,
    "Uranus": 25_362.0,
    "Neptune": 24_622.0,
    "Pluto": 1188.3,
    "Ceres": 469.7,
    "Vesta": 262.7,
}
# The mean, standard deviation and maximum of the speeds of the small bodies that have come within
# 3 au of a planet since 1900, as quoted in Section IV of the paper.
SMALL_BODY_SPEED_KM_S = {"mean": 14.2, "deviation": 7.7, "most": 105.5}
PAPER_GAMMA = -1.68  # the paper's index for the power-law distribution of q_fom
PAPER_PEAK_G = 2.3e18  # the mass at which the paper's detection rate peaks, for a threshold q0 = 1

# Evaporation excludes f_PBH = 1 below these masses, and microlensing excludes it above them. The
# values are from the envelopes of the two kinds of limit in PBHbounds (doi:10.5281/zenodo.3538999).
OPEN_MASSES_G = (3.7e17, 9.9e21)
