# The edge correction (step 7). For a sharp PSF, its values need 64 bits.
table: edge
table_id: 3
format_version: 1
fields:
  # H0 for y, in detector widths.
  y_h0:
    unit: ""
    value: 1.7263605164419503e-16
  # H1 for y, per detector width.
  y_h1:
    unit: ""
    value: 35.51444664837633
  # H2 for y, in detector widths.
  y_h2:
    unit: ""
    value: -0.6044460759464191
  # H3 for y, per detector width.
  y_h3:
    unit: ""
    value: -35.51444634188428
  # H0 for z, in detector widths.
  z_h0:
    unit: ""
    value: 1.7263599710751228e-16
  # H1 for z, per detector width.
  z_h1:
    unit: ""
    value: 35.5144469902573
  # H2 for z, in detector widths.
  z_h2:
    unit: ""
    value: -0.6044460900005043
  # H3 for z, per detector width.
  z_h3:
    unit: ""
    value: -35.514446656179594
