name: edge
id: 3
version: 1
required: true
slot: {offset: 0x0300, size: 0x0100}
summary: The edge correction (step 7). For a sharp PSF, its values need 64 bits.
fields:
  - {name: y_h0, type: f64, min: -10, max: 10, meaning: "H0 for y, in detector widths."}
  - {name: y_h1, type: f64, min: 0, max: 400, meaning: "H1 for y, per detector width."}
  - {name: y_h2, type: f64, min: -1.0e+30, max: 1.0e+30, meaning: "H2 for y, in detector widths."}
  - {name: y_h3, type: f64, min: -400, max: 0, meaning: "H3 for y, per detector width."}
  - {name: z_h0, type: f64, min: -10, max: 10, meaning: "H0 for z, in detector widths."}
  - {name: z_h1, type: f64, min: 0, max: 400, meaning: "H1 for z, per detector width."}
  - {name: z_h2, type: f64, min: -1.0e+30, max: 1.0e+30, meaning: "H2 for z, in detector widths."}
  - {name: z_h3, type: f64, min: -400, max: 0, meaning: "H3 for z, per detector width."}
