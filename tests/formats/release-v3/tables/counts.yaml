# Constants of the source and background estimates (steps 5, 6 and 13). The paper's software
# takes version 0, and the extended software a later one.
table: counts
table_id: 5
format_version: 0
fields:
  # C_epsilon at the minimum.
  c_epsilon_min:
    unit: ""
    value: 4.9372582e-05
  # C_epsilon at the peak.
  c_epsilon_max:
    unit: ""
    value: 0.000100162084
  # The second or third source updates B only if its SNR is above this.
  rho_q:
    unit: ""
    value: 1000.0
