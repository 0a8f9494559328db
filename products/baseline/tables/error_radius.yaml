# The radius that holds 90% of sources. With N counts in the map, r90^2 is the sum of these
# terms. Noise is ((a / S + v) (1 + faint_gain faint^12) + v edge_gain edge + b_growth (N - S)^2
# / S^3) g^stretch_power, where v = b (N - S) / S^2. The method adds c + edge_floor edge^2, and
# the optic g^2 systematic^2. The background adds (background^2 + background_edge^2 edge) (rest
# / S)^2, where rest is N less the S of this source and of each other one that is detected. Bad
# pixels add the square of g^2 bad_gain times the length of the sum of u exp(-|u|^2 / 2), where
# u is the offset of each from the barycentre, the short way round the map, over bad_width.
# Neighbours add g^2 times the square of the sum of their shifts. In all of these, edge = ((2y -
# 1)^4 + (2z - 1)^4) / 2; faint = noise threshold / height, at most 1; and g^2 is the mean over
# y and z of the squared slope of the corrected position against the measured one.
table: error_radius
table_id: 6
format_version: 2
fields:
  # Noise of the source.
  a:
    unit: arcmin2 count
    value: 357.18048
  # Noise of the background.
  b:
    unit: arcmin2 count
    value: 44.046333
  # Error of the method itself.
  c:
    unit: arcmin2
    value: 0.009707781
  # Its growth towards the edges.
  edge_gain:
    unit: ""
    value: 0.0
  # Growth of the method's error towards the edges.
  edge_floor:
    unit: arcmin2
    value: 0.12483978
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
    value: 0.38639596
  # Extra noise as the background lifts more of C over the threshold alpha.
  b_growth:
    unit: arcmin2 count
    value: 6.2126937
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
    value: 0.29635403
  # Scale of the shift that one bad pixel gives a source.
  bad_gain_arcmin:
    unit: arcmin
    value: 0.0071957125
  # The distance, in detector widths, at which a bad pixel shifts a source most.
  bad_width:
    unit: ""
    value: 0.07093625
  # Number of distances at which a neighbour's shift is given.
  steps:
    unit: ""
    value: 16
  # How far a neighbour of the same height may move a source, if the neighbour is found later, and
  # if it is found earlier. It scales with the neighbour's height over the source's. An earlier
  # neighbour also hands back 0.6 of the shift that the source gave it, in quadrature. Row k is
  # for a distance of 0.75 (k + 1) / steps detector widths between the barycentres, the short way
  # round the periodic map. It is interpolated linearly, and held beyond the ends.
  neighbour_arcmin:
    unit: arcmin
    value:
      - [17.926365, 0.060397305]
      - [17.517517, 0.12761407]
      - [16.28069, 0.2722705]
      - [13.538508, 0.52957445]
      - [9.76421, 0.82120705]
      - [6.313138, 0.9638858]
      - [3.8357341, 0.94904363]
      - [2.6295025, 0.888994]
      - [2.0140195, 0.83569354]
      - [1.7159193, 0.8103593]
      - [1.4307821, 0.7312324]
      - [0.947029, 0.5688711]
      - [0.5720437, 0.40142673]
      - [0.44447207, 0.3159494]
      - [0.44894987, 0.28094512]
      - [0.5491574, 0.2638973]
