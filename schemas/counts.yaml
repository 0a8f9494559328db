name: counts
id: 5
version: 2
required: true
slot: {offset: 0x0500, size: 0x0100}
summary: >-
  Constants of the source and background estimates (steps 5, 6 and 13). The paper's software takes
  version 0, and the extended software a later one.
fields:
  - {name: c_epsilon_min, type: f32, min: -1, max: 1, since: 0, meaning: C_epsilon at the minimum.}
  - {name: c_epsilon_max, type: f32, min: -1, max: 1, since: 0, meaning: C_epsilon at the peak.}
  - name: rho_q
    type: f32
    min: 0
    max: 1000
    since: 0
    meaning: The second or third source updates B only if its SNR is above this.
  - name: background_floor
    type: f32
    unit: count
    min: 0.001
    max: 1.0e+6
    default: 0
    meaning: The least value that an estimate of B may take.
  - name: floor_share
    type: f32
    min: 0
    max: 1
    since: 2
    default: 0
    meaning: Nor may an estimate of B fall below this share of all the counts in the map.
  - name: needs_detection
    type: u32
    min: 0
    max: 1
    since: 2
    default: 0
    meaning: If 1, a source must also be flagged as detected to update B.
