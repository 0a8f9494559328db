name: psf_fourier
id: 12
version: 1
required: true
slot: {offset: 0x4000, size: 0x80100}
summary: T, the Fourier table of the PSF (steps 2 and 3).
fields:
  - name: n_d
    type: u32
    unit: bin
    min: 64
    max: 256
    meaning: N_D, the side of the photon map. It is 64, 128 or 256.
  - name: coefficients
    type: f32
    shape: [n_d, n_d, 2]
    min: -100
    max: 100
    meaning: The real and imaginary parts of N_P^2 conj(P~[2k][2l]), with k along y.
