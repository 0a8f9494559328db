# The radius that holds 90% of sources. With N counts in the map, r90^2 is the sum of these
# terms. Noise is ((a / S + v) (1 + faint_gain faint^12) + v edge_gain edge + b_growth f(N - S)
# / S) g^stretch_power, where v = b (N - S) / S^2. The method adds c + edge_floor edge^2, and
# the optic g^2 systematic^2. The background adds (background rest / S)^2 + background_edge^2
# edge f(rest), where rest is N less the S of this source and of each other one that is
# detected. Bad pixels add the square of g^2 bad_gain times the length of the sum of u
# exp(-|u|^2 / 2), where u is the offset of each from the barycentre, the short way round the
# map, over bad_width. Neighbours add g^2 times the square of the sum of their shifts. In all of
# these, f(x) = min(x / S, 15)^2; edge = ((2y - 1)^4 + (2z - 1)^4) / 2; faint = noise threshold
# / height, at most 1; and g^2 is the mean over y and z of the squared slope of the corrected
# position against the measured one.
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
    value: 15
  # How far a neighbour may move a source. With q its height over the source's, one that is found
  # later gives column 0 times q. One that was found earlier gives column 1 times q, for what its
  # subtraction left, and in quadrature column 2 over q, since this source pulled it aside and it
  # was subtracted in the wrong place. Row k is for a distance of 0.75 (k + 1) / steps detector
  # widths between the barycentres, the short way round the periodic map. Rows are interpolated
  # linearly, and held beyond the ends.
  neighbour_arcmin:
    unit: arcmin
    value:
      - [27.50894, 1.2869093, 5.6630077]
      - [26.79903, 1.4992155, 5.0004354]
      - [24.422716, 1.6895809, 4.462802]
      - [19.007092, 1.7036995, 4.020195]
      - [11.412157, 1.431021, 3.3448493]
      - [5.560154, 1.0959452, 2.368891]
      - [3.1452873, 1.0777128, 0.7809001]
      - [2.2561467, 0.9751288, 0.35267767]
      - [1.8004253, 0.91438127, 0.0]
      - [1.5245546, 0.82595474, 0.0]
      - [1.0903403, 0.6697443, 0.0]
      - [0.6309231, 0.4518667, 0.2296561]
      - [0.44708255, 0.28123277, 0.48918712]
      - [0.41922787, 0.25253153, 0.44113556]
      - [0.51514137, 0.2537614, 0.4164775]
