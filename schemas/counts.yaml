name: counts
id: 5
version: 1
required: true
slot: {offset: 0x0500, size: 0x0100}
summary: Constants of the source and background estimates (sections 3.3 and 3.4).
fields:
  - {name: c_epsilon_min, type: f32, min: -1, max: 1, meaning: C_epsilon at the minimum of the map.}
  - {name: c_epsilon_max, type: f32, min: -1, max: 1, meaning: C_epsilon at the peak of the map.}
  - name: rho_q
    type: f32
    min: 0
    max: 1000
    meaning: The second or third source updates B if its SNR is above this.
  - name: background_floor
    type: f32
    unit: count
    min: 0.001
    max: 1.0e+6
    meaning: The least value that an estimate of B may take.
