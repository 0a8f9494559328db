# The radius that holds 90% of sources. With N counts in the map, r90^2 is the sum of these
# terms. Noise is ((a / S + v) (1 + faint_gain faint^12) + v edge_gain edge + b_growth f(N - S)
# / S) g^stretch_power, where v = b (N - S) / S^2. The method adds c + edge_floor edge^2, and
# the optic g^2 systematic^2. The background adds (background rest / S)^2 + background_edge^2
# edge f(rest), where rest is N less the S of this source and of each other one that is
# detected. Bad pixels add the square of g^2 bad_gain times the length of the sum of u
# exp(-|u|^2 / 2), where u is the offset of each from the barycentre, the short way round the
# map, over bad_width. A detected source with detected neighbours adds g^2 times the square of a
# shift, which is four terms in quadrature: see their fields. The first three of those are
# multiplied by the cube root of N_D^2 C / height at the peak, if over 1. In all of these, f(x)
# = min(x / S, 15)^2; edge = ((2y - 1)^4 + (2z - 1)^4) / 2; faint = noise threshold / height, at
# most 1; and g^2 is the mean over y and z of the squared slope of the corrected position
# against the measured one.
table: error_radius
table_id: 6
format_version: 2
fields:
  # Noise of the source.
  a:
    unit: arcmin2 count
    value: 300.50998
  # Noise of the background.
  b:
    unit: arcmin2 count
    value: 86.30717
  # Error of the method itself.
  c:
    unit: arcmin2
    value: 0.041224733
  # Its growth towards the edges.
  edge_gain:
    unit: ""
    value: 0.0
  # Growth of the method's error towards the edges.
  edge_floor:
    unit: arcmin2
    value: 0.26742664
  # Growth of the noise for a source that is barely detected, and so reads too bright.
  faint_gain:
    unit: ""
    value: 4.0
  # How far the real optic may put a central source from where its model does.
  systematic_arcmin:
    unit: arcmin
    value: 0.4
  # If not 0, S in this law is the peak's height times this, which noise disturbs far less.
  counts_per_height:
    unit: ""
    value: 0.47715273
  # Extra noise as the background lifts more of C over the threshold alpha.
  b_growth:
    unit: arcmin2 count
    value: 1.2411002
  # How the edge correction magnifies the noise.
  stretch_power:
    unit: ""
    value: 1.5
  # How far a background, sloping or not, may move a source of as many counts.
  background_arcmin:
    unit: arcmin
    value: 0.0
  # Its growth towards the edges.
  background_edge_arcmin:
    unit: arcmin
    value: 0.08360576
  # Scale of the shift that one bad pixel gives a source.
  bad_gain_arcmin:
    unit: arcmin
    value: 0.00517254
  # The distance, in detector widths, at which a bad pixel shifts a source most.
  bad_width:
    unit: ""
    value: 0.08720398
  # The first term of a shift is this times the source's step, in detector widths, in a linear fit
  # of all detected sources at once. Each source is a multiple of W less its mean, plus multiples
  # of the two slopes of that. The fit matches the value and both slopes of C at each barycentre,
  # which are those of what was subtracted before, plus the peak's height. W is interpolated
  # linearly, slopes are taken over one bin to either side, and the fit's diagonal is raised by
  # 0.1%.
  pull_arcmin:
    unit: arcmin
    value: 83.35411
  # The second term is this times the root sum of squares of q, for what subtractions left. For
  # each earlier detected source, q is its height over this one's, times the greater of their
  # offsets along y and z, in detector widths.
  leftover_arcmin:
    unit: arcmin
    value: 0.59301615
  # The third term is like the second, with each q times the slope of W at that offset, per
  # detector width and over W's peak above its mean.
  leftover_slope_arcmin:
    unit: arcmin
    value: 0.18385898
  # If all three sources are detected, the fourth term is the limit times (this / d)^8. Here d^5 =
  # d12^2 d13^2 d23, of the distances between the barycentres in detector widths, the short way
  # round the map, and each at least one bin.
  blend_distance:
    unit: ""
    value: 0.29070863
  # No shift is greater than this. If it is 0, neighbours add nothing.
  neighbour_limit_arcmin:
    unit: arcmin
    value: 12.682009
