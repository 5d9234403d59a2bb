"""The search for one flyby in range residuals. docs/method/search.md explains the method.

These terms are used throughout the package:

A *point* is one datum as it is searched: a row of the user's table, or an average of rows. The axis
of an array that runs over the points is called `observation`.

A *path* is the trajectory of a flyby, without its mass. A *template* is the range residual δr that
one gram causes on a path, and the *bank* is a fixed set of templates.

An *edit* is an outlier or a jump whose size is fitted together with the refit's parameters.

The *coordinates* of some ranges are those ranges in units of σ, with the refit projected out, in a
basis in which the noise is nearly independent. To *whiten* ranges is to divide their coordinates by
the standard deviation of the noise.

A *data set* is one vector of coordinates: the real data, a trial of simulated noise, or the data
with an injected flyby. Many data sets are processed at once, as the rows of one array.
"""
