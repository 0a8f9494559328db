name: beta
id: 10
version: 1
required: true
slot: {offset: 0x0B00, size: 0x0500}
summary: The share of the PSF that lands on the detector, as a Chebyshev series (step 9).
fields:
  - {name: terms, type: u32, min: 1, max: 17, meaning: Number of terms along each axis.}
  - name: coefficients
    type: f32
    shape: [terms, terms]
    min: -100
    max: 100
    meaning: The series, with m along y.
