# The edge correction (section 4.3). It is H0 exp(H1 x) for x > 0.5 and H2 exp(H3 x) otherwise.
# These are 64-bit floats because H0 and exp(H1 x) leave the 32-bit range for a sharp PSF.
table: edge
table_id: 3
format_version: 1
fields:
  # H0 for y, in detector widths.
  y_h0:
    unit: ""
    value: 1.7263610130557731e-16
  # H1 for y, per detector width.
  y_h1:
    unit: ""
    value: 35.51444632903387
  # H2 for y, in detector widths.
  y_h2:
    unit: ""
    value: -0.6044460707334992
  # H3 for y, per detector width.
  y_h3:
    unit: ""
    value: -35.51444623763614
  # H0 for z, in detector widths.
  z_h0:
    unit: ""
    value: 1.7263600252920968e-16
  # H1 for z, per detector width.
  z_h1:
    unit: ""
    value: 35.514446952625406
  # H2 for z, in detector widths.
  z_h2:
    unit: ""
    value: -0.6044460733596014
  # H3 for z, per detector width.
  z_h3:
    unit: ""
    value: -35.51444626267956
