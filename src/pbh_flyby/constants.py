"""Units and physical constants. Dynamics is done in au and days."""

import math

AU_KM = 149_597_870.7
AU_M = AU_KM * 1e3
DAY_S = 86_400.0
YEAR_D = 365.25
YEAR_S = YEAR_D * DAY_S
G_SI = 6.67430e-11
C_M_S = 299_792_458.0
GEV_G = 1.782_661_92e-24

KM_S = DAY_S / AU_KM  # one km/s in au/d
KM3_S2 = DAY_S**2 / AU_KM**3  # one km³/s² in au³/d²
GRAM = G_SI * 1e-12 * KM3_S2  # the GM of one gram in au³/d²

SUN_MASS_G = 1.988_41e33
SUN_RADIUS_AU = 695_700 / AU_KM
SUN_LUMINOSITY_W = 3.828e26
SUN_SPIN_KG_M2_S = 1.9e41

J2000_JD = 2_451_545.0
MJD_ZERO_JD = 2_400_000.5
OBLIQUITY_RAD = math.radians(84_381.448 / 3600)

ASTEROID_WINDOW_G = (1e17, 1e23)  # where PBHs can still be all of the dark matter
NAIF_ASTEROID_OFFSET = 2_000_000  # a numbered asteroid's id is this plus its number
