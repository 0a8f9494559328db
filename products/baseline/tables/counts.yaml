# Constants of the source and background estimates (steps 5, 6 and 13). The paper's software
# takes version 0, and the extended software a later one.
table: counts
table_id: 5
format_version: 2
fields:
  # C_epsilon at the minimum.
  c_epsilon_min:
    unit: ""
    value: 1.2344e-05
  # C_epsilon at the peak.
  c_epsilon_max:
    unit: ""
    value: 2.5038824e-05
  # The second or third source updates B only if its SNR is above this.
  rho_q:
    unit: ""
    value: 10.0
  # The least value that an estimate of B may take.
  background_floor:
    unit: count
    value: 1.0
  # Nor may an estimate of B fall below this share of all the counts in the map.
  floor_share:
    unit: ""
    value: 0.05
  # If 1, a source must also be flagged as detected to update B.
  needs_detection:
    unit: ""
    value: 1
