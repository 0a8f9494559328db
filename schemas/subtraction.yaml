name: subtraction
id: 13
version: 1
software: extended
slot: {offset: 0x3100, size: 0x0F00}
summary: >-
  What a source looks like in C, for a kernel that is not the PSF. It takes the place of W in
  equations 18 to 22, as the real part of the sum of coefficients[m][l] exp(2 pi i (k i + l j) / N_D)
  / N_D^2, where k = m - (rows - 1) / 2. Without it, W is that of equation 19.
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
