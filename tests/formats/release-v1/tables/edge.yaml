# The edge correction (section 4.3). It is H0 exp(H1 x) for x > 0.5 and H2 exp(H3 x) otherwise.
# These are 64-bit floats because H0 and exp(H1 x) leave the 32-bit range for a sharp PSF.
table: edge
table_id: 3
format_version: 1
fields:
  # H0 for y, in detector widths.
  y_h0:
    unit: ""
    value: 2.0064065790401152e-14
  # H1 for y, per detector width.
  y_h1:
    unit: ""
    value: 30.587171366604586
  # H2 for y, in detector widths.
  y_h2:
    unit: ""
    value: -0.7854311394948785
  # H3 for y, per detector width.
  y_h3:
    unit: ""
    value: -32.156680302967224
  # H0 for z, in detector widths.
  z_h0:
    unit: ""
    value: 3.357140077768567e-12
  # H1 for z, per detector width.
  z_h1:
    unit: ""
    value: 25.45800803309133
  # H2 for z, in detector widths.
  z_h2:
    unit: ""
    value: -0.7091681888414334
  # H3 for z, per detector width.
  z_h3:
    unit: ""
    value: -28.225164862406974
