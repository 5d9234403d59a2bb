"""Obtains the snapshot: the masses, positions and velocities of the bodies at one instant.

The states come from the bundled DE440 table, from JPL Horizons or from SPK kernels. Bodies are
identified by the id numbers of NAIF, the JPL group that maintains the SPICE toolkit.
"""
