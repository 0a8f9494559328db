# When a source is flagged as detected. A peak's height is N_D^2 (C at the peak - the mean of
# C). It must exceed the quadratic sum of two things. One is what an empty field of N counts can
# reach, noise_slope sqrt(N) + noise_offset + background_gain N. The other is the ghost, a share
# of the summed heights of the earlier peaks.
table: detection
table_id: 7
format_version: 2
fields:
  # Noise threshold per sqrt(N).
  noise_slope:
    unit: ""
    value: 4.864711
  # Allows for the long tail of Poisson noise in a faint map.
  noise_offset:
    unit: count
    value: 6.6792326
  # The share for the second source.
  ghost_second:
    unit: ""
    value: 0.11365748
  # The share for the third source.
  ghost_third:
    unit: ""
    value: 0.13066088
  # The height that a slope of the background and the bad pixels can raise, per count.
  background_gain:
    unit: ""
    value: 1.0e-05
  # If 1, no later source is detected unless the first one is.
  needs_first:
    unit: ""
    value: 1
  # If not 0, and all three peaks clear their thresholds, the third is detected only if it keeps
  # more than this share of its height in the joint fit (see error_radius.pull_arcmin).
  third_keeps:
    unit: ""
    value: 0.6
