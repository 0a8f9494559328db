# The edge correction (section 4.3). It is H0 exp(H1 x) for x > 0.5 and H2 exp(H3 x) otherwise.
# These are 64-bit floats because H0 and exp(H1 x) leave the 32-bit range for a sharp PSF.
table: edge
table_id: 3
format_version: 1
fields:
  # H0 for y, in detector widths.
  y_h0:
    unit: ""
    value: 1.8026078860961658e-14
  # H1 for y, per detector width.
  y_h1:
    unit: ""
    value: 30.746612354460975
  # H2 for y, in detector widths.
  y_h2:
    unit: ""
    value: -0.6570936796688056
  # H3 for y, per detector width.
  y_h3:
    unit: ""
    value: -30.746612443339163
  # H0 for z, in detector widths.
  z_h0:
    unit: ""
    value: 1.8026085874257703e-14
  # H1 for z, per detector width.
  z_h1:
    unit: ""
    value: 30.74661192523614
  # H2 for z, in detector widths.
  z_h2:
    unit: ""
    value: -0.6570936437412286
  # H3 for z, per detector width.
  z_h3:
    unit: ""
    value: -30.746611855741094
