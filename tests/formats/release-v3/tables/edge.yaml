# The edge correction (step 7). For a sharp PSF, its values need 64 bits.
table: edge
table_id: 3
format_version: 1
fields:
  # H0 for y, in detector widths.
  y_h0:
    unit: ""
    value: 2.908412258969775e-16
  # H1 for y, per detector width.
  y_h1:
    unit: ""
    value: 34.79986434457784
  # H2 for y, in detector widths.
  y_h2:
    unit: ""
    value: -0.650416762648248
  # H3 for y, per detector width.
  y_h3:
    unit: ""
    value: -34.79986452361391
  # H0 for z, in detector widths.
  z_h0:
    unit: ""
    value: 2.908407067496085e-16
  # H1 for z, per detector width.
  z_h1:
    unit: ""
    value: 34.79986623682324
  # H2 for z, in detector widths.
  z_h2:
    unit: ""
    value: -0.6504168189300621
  # H3 for z, per detector width.
  z_h3:
    unit: ""
    value: -34.79986560061042
