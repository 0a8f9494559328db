# A layout for the paper's flight software. IT IS INVENTED: SVOM's interface document is not public.
# Replace each line with what your own document says, and then run
#     groundtools generate --flight-software paper --layout THIS_FILE -o release
format_version: 1
byte_order: big  # or little. A field may have its own

# The flight software's own form of β, in the corrected position (y, z), in detector widths.
# Its parameters are fitted, from these first guesses. Without this section, β is the Chebyshev
# series of beta.terms and beta.coefficients.
beta:
  expression: >-
    peak
    * (1 - dome * (y - 0.5)**2 - wall * (exp(-rate * y) + exp(-rate * (1 - y))))
    * (1 - dome * (z - 0.5)**2 - wall * (exp(-rate * z) + exp(-rate * (1 - z))))
  start: {peak: 0.7, dome: 0.3, wall: 0.3, rate: 10}

# What is built into the flight software. Every other value must be in a block.
fixed:
  geometry: {axis_y: 0.5, axis_z: 0.5, roll_deg: 0, detector_size_mm: 19.2}  # equation 11, as printed

# Fields follow each other without a gap. A value is its stored number × scale + offset.
blocks:
  - name: psf
    memory_id: 3
    address: 0x40100000
    fields:
      - {type: u16, constant: 0x0A01, name: block_id}
      - {type: u16, value: psf_fourier.n_d}
      - {type: u32, length: block}
      # T[k, l, part] with 14 fractional bits, for l = 0 to N_D/2. T[0][0] is 1, so 15 would overflow.
      - {type: i16, value: psf_fourier.coefficients, scale: 6.103515625e-5, half: true}
      - {type: u32, checksum: CRC-32/ISO-HDLC}

  - name: parameters
    memory_id: 3
    address: 0x40180000
    fields:
      - {type: u16, constant: 0x0A02, name: block_id}
      - {type: u16, length: after}
      # Bit fields pack from the most significant bit, and must fill their type.
      - {type: u16, bits: 7, value: search.half_window}
      - {type: u16, bits: 9, value: search.alpha, scale: 0.002}
      - {type: u16, value: geometry.focal_length_mm, scale: 0.01, offset: 1000}
      # H0 is as small as 1e-16, so it needs a float.
      - {type: f32, value: [edge.y_h0, edge.y_h1, edge.y_h2, edge.y_h3]}
      - {type: f32, value: [edge.z_h0, edge.z_h1, edge.z_h2, edge.z_h3]}
      - {type: f32, value: [beta.peak, beta.dome, beta.wall, beta.rate]}
      - {type: f32, value: [counts.c_epsilon_min, counts.c_epsilon_max, counts.rho_q]}
      - {type: u16, value: [snr_law.threshold, snr_law.radius_index], scale: 0.001}
      - type: u16
        value: [snr_law.radius_arcmin, snr_law.method_arcmin, snr_law.systematic_arcmin]
        scale: 0.001
      - {padding: 4}
      - {type: u16, checksum: ISO}

  # The camera's tables may be left out. They then count as being on board, as the config has them.
  - name: bad_pixels
    memory_id: 3
    address: 0x40181000
    fields:
      - {type: u16, value: bad_pixels.count}
      - {type: u8, value: bad_pixels.pixels, capacity: 512, meaning: "i and j of each pixel"}
      - {type: u16, checksum: CRC-16/IBM-3740}
