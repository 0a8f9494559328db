# An invented layout for the extended software: little-endian, with our own series for β.
byte_order: little
blocks:
  - name: kernel
    memory_id: 1
    address: 0x2000
    fields:
      - {type: u16, checksum: CRC-16/ARC, over: after, skip: 2}
      - {type: u16, constant: 0xBEEF}
      - {type: i32, value: psf_fourier.coefficients, scale: 1e-9, axes: [2, 1, 0]}
      - {type: u8, value: [subtraction.rows, subtraction.columns]}
      - {type: f32, value: subtraction.coefficients, capacity: 435}
  - name: counts
    memory_id: 2
    address: 0x2000
    fields:
      - {type: u16, length: block}
      - {type: u16, value: beta.terms}
      - {type: i16, value: beta.coefficients, scale: 1/8192, axes: [1, 0]}
      - {type: f64, value: [counts.c_epsilon_min, counts.c_epsilon_max]}
      - {type: f16, value: [counts.rho_q, counts.background_floor, counts.floor_share]}
      - {type: u8, bits: 1, value: [counts.needs_detection, detection.needs_first]}
      - {type: u8, bits: 6, value: search.half_window}
      - {type: u8, value: search.alpha, scale: 1/256}
      - {type: u16, checksum: SUM}
  - name: laws
    memory_id: 2
    address: 0x3000
    fields:
      - {type: f64, value: [edge.y_h0, edge.z_h0], byte_order: big}
      - {type: f16, value: [edge.y_h2, edge.z_h2]}
      - {type: i8, value: [edge.y_h1, edge.y_h3, edge.z_h1, edge.z_h3], scale: 2}
      - {type: f32, value: [geometry.detector_size_mm, geometry.focal_length_mm]}
      - {type: i16, value: [geometry.axis_y, geometry.axis_z], scale: 1e-5, offset: 0.5}
      - {type: i16, value: geometry.roll_deg, scale: 0.01}
      - type: f16
        value: [detection.noise_slope, detection.noise_offset, detection.ghost_second,
                detection.ghost_third, detection.background_gain, detection.third_keeps]
      - type: i32
        scale: 1e-4
        value: [error_radius.a, error_radius.b, error_radius.c, error_radius.edge_gain,
                error_radius.edge_floor, error_radius.faint_gain, error_radius.systematic_arcmin,
                error_radius.counts_per_height, error_radius.b_growth, error_radius.stretch_power,
                error_radius.background_arcmin, error_radius.background_edge_arcmin,
                error_radius.bad_gain_arcmin, error_radius.bad_width, error_radius.pull_arcmin,
                error_radius.leftover_arcmin, error_radius.leftover_slope_arcmin,
                error_radius.blend_distance, error_radius.neighbour_limit_arcmin]
      - {type: u8, checksum: XOR}
