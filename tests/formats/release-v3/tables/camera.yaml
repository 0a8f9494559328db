# From frames to photons, and how often results are sent (sections 2.1 and 3).
table: camera
table_id: 8
format_version: 1
fields:
  # A pixel's detection threshold, in units of its noise.
  threshold_sigma:
    unit: ""
    value: 4.0
  # Softer photons are dropped.
  energy_min_kev:
    unit: keV
    value: 0.2
  # Harder photons are dropped.
  energy_max_kev:
    unit: keV
    value: 10.0
  # Time between telemetry records.
  update_period_s:
    unit: s
    value: 30.0
