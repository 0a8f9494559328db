# The edge correction (section 4.3). It is H0 exp(H1 x) for x > 0.5 and H2 exp(H3 x) otherwise.
# These are 64-bit floats because H0 and exp(H1 x) leave the 32-bit range for a sharp PSF.
table: edge
table_id: 3
format_version: 1
fields:
  # H0 for y, in detector widths.
  y_h0:
    unit: ""
    value: 1.3027993253042208e-15
  # H1 for y, per detector width.
  y_h1:
    unit: ""
    value: 33.3355963192773
  # H2 for y, in detector widths.
  y_h2:
    unit: ""
    value: -0.797159297348842
  # H3 for y, per detector width.
  y_h3:
    unit: ""
    value: -34.92295778824977
  # H0 for z, in detector widths.
  z_h0:
    unit: ""
    value: 1.8855985780235596e-14
  # H1 for z, per detector width.
  z_h1:
    unit: ""
    value: 30.87719748797686
  # H2 for z, in detector widths.
  z_h2:
    unit: ""
    value: -0.8668944518850765
  # H3 for z, per detector width.
  z_h3:
    unit: ""
    value: -32.26924728009114
