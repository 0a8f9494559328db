# The edge correction (step 7). For a sharp PSF, its values need 64 bits.
table: edge
table_id: 3
format_version: 1
fields:
  # H0 for y, in detector widths.
  y_h0:
    unit: ""
    value: 1.7263605216647405e-16
  # H1 for y, per detector width.
  y_h1:
    unit: ""
    value: 35.51444664513552
  # H2 for y, in detector widths.
  y_h2:
    unit: ""
    value: -0.6044460755552473
  # H3 for y, per detector width.
  y_h3:
    unit: ""
    value: -35.51444633328715
  # H0 for z, in detector widths.
  z_h0:
    unit: ""
    value: 1.7263600353266368e-16
  # H1 for z, per detector width.
  z_h1:
    unit: ""
    value: 35.514446950352394
  # H2 for z, in detector widths.
  z_h2:
    unit: ""
    value: -0.604446090955572
  # H3 for z, per detector width.
  z_h3:
    unit: ""
    value: -35.51444667723092
