name: subtraction
id: 13
version: 1
software: extended
slot: {offset: 0x3100, size: 0x0F00}
summary: The template that takes the place of W, for a kernel that is not the PSF (step 2).
fields:
  - {name: rows, type: u32, min: 0, max: 29, default: 0, meaning: Frequencies along y. It is odd.}
  - {name: columns, type: u32, min: 0, max: 15, default: 0, meaning: "Frequencies along z, from 0."}
  - name: coefficients
    type: f32
    shape: [rows, columns, 2]
    min: -100
    max: 100
    default: 0
    meaning: The real and imaginary parts.
