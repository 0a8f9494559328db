# When a source is flagged as detected. A peak's height is N_D^2 (C at the peak - the mean of
# C). It must exceed the quadratic sum of the noise, noise_slope sqrt(N) + noise_offset, and of
# the ghost, which is a share of the summed heights of the earlier peaks.
table: detection
table_id: 7
format_version: 1
fields:
  # Noise threshold per sqrt(N).
  noise_slope:
    unit: ""
    value: 5.900539
  # Allows for the long tail of Poisson noise in a faint map.
  noise_offset:
    unit: count
    value: 12.237503
  # The share for the second source.
  ghost_second:
    unit: ""
    value: 0.12357073
  # The share for the third source.
  ghost_third:
    unit: ""
    value: 0.12739278
