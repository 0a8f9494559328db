# The edge correction (section 4.3). It is H0 exp(H1 x) for x > 0.5 and H2 exp(H3 x) otherwise.
# These are 64-bit floats because H0 and exp(H1 x) leave the 32-bit range for a sharp PSF.
table: edge
table_id: 3
format_version: 1
fields:
  # H0 for y, in detector widths.
  y_h0:
    unit: ""
    value: 2.908413780190766e-16
  # H1 for y, per detector width.
  y_h1:
    unit: ""
    value: 34.79986377524612
  # H2 for y, in detector widths.
  y_h2:
    unit: ""
    value: -0.6504167982213943
  # H3 for y, per detector width.
  y_h3:
    unit: ""
    value: -34.79986524384024
  # H0 for z, in detector widths.
  z_h0:
    unit: ""
    value: 2.9084116535176905e-16
  # H1 for z, per detector width.
  z_h1:
    unit: ""
    value: 34.79986455475575
  # H2 for z, in detector widths.
  z_h2:
    unit: ""
    value: -0.6504167869295542
  # H3 for z, per detector width.
  z_h3:
    unit: ""
    value: -34.799865163241186
