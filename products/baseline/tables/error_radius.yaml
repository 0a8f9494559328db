# The radius that holds 90% of sources, in the extended software (steps 15 to 17).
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
  # Growth of b towards the edges.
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
  # If not 0, the radius takes this times the peak's height for S.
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
  # A neighbour's shift for each detector width of the joint fit's step (step 16).
  pull_arcmin:
    unit: arcmin
    value: 102.46344
  # The shift by what subtracting an earlier source left (step 16).
  leftover_arcmin:
    unit: arcmin
    value: 0.29619932
  # The same, where the source lies on a slope of that one (step 16).
  leftover_slope_arcmin:
    unit: arcmin
    value: 0.85905105
  # The distance, in detector widths, at which three sources blend (step 16).
  blend_distance:
    unit: ""
    value: 0.27223969
  # No shift is greater than this. If it is 0, neighbours add nothing.
  neighbour_limit_arcmin:
    unit: arcmin
    value: 12.5898905
