# The radius that holds 90% of sources. With N counts in the map, edge = ((2y - 1)^4 + (2z -
# 1)^4) / 2, faint = noise threshold / height (at most 1), and g^2 the mean over y and z of the
# squared slope of the corrected position against the measured one, r90^2 = (a / S + v) (1 +
# faint_gain faint^12) + v edge_gain edge + c + edge_floor edge^2 + g^2 systematic^2, where v =
# b (N - S) / S^2.
table: error_radius
table_id: 6
format_version: 1
fields:
  # Noise of the source.
  a:
    unit: arcmin2 count
    value: 367.6222
  # Noise of the background.
  b:
    unit: arcmin2 count
    value: 140.08223
  # Error of the method itself.
  c:
    unit: arcmin2
    value: 0.014929746
  # Its growth towards the edges.
  edge_gain:
    unit: ""
    value: 0.56753653
  # Growth of the method's error towards the edges.
  edge_floor:
    unit: arcmin2
    value: 0.45707336
  # Growth of the noise for a source that is barely detected, and so reads too bright.
  faint_gain:
    unit: ""
    value: 5.6596847
  # How far the real optic may put a central source from where its model does.
  systematic_arcmin:
    unit: arcmin
    value: 0.4
