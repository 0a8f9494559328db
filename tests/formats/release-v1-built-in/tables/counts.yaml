# Constants of the source and background estimates (sections 3.3 and 3.4).
table: counts
table_id: 5
format_version: 1
fields:
  # C_epsilon at the minimum of the map.
  c_epsilon_min:
    unit: ""
    value: 4.9372582e-05
  # C_epsilon at the peak of the map.
  c_epsilon_max:
    unit: ""
    value: 0.000100162084
  # The second or third source updates B if its SNR is above this.
  rho_q:
    unit: ""
    value: 10.0
  # The least value that an estimate of B may take.
  background_floor:
    unit: count
    value: 1.0
