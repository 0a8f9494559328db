# When the extended software flags a peak as a source (steps 10 and 12).
table: detection
table_id: 7
format_version: 2
fields:
  # Noise threshold per sqrt(N).
  noise_slope:
    unit: ""
    value: 5.796203
  # Allows for the long tail of Poisson noise in a faint map.
  noise_offset:
    unit: count
    value: 13.639717
  # The share for the second source.
  ghost_second:
    unit: ""
    value: 0.1301395
  # The share for the third source.
  ghost_third:
    unit: ""
    value: 0.13413003
  # The height that a sloping background and the bad pixels can raise, per count.
  background_gain:
    unit: ""
    value: 0.0
  # If 1, no later source is detected unless the first one is.
  needs_first:
    unit: ""
    value: 1
  # If not 0, the share of its height that a third source must keep in the joint fit.
  third_keeps:
    unit: ""
    value: 0.6
