name: detection
id: 7
version: 2
required: true
software: extended
slot: {offset: 0x0700, size: 0x0100}
summary: >-
  When a source is flagged as detected. A peak's height is N_D^2 (C at the peak - the mean of C).
  It must exceed the quadratic sum of two things. One is what an empty field of N counts can reach,
  noise_slope sqrt(N) + noise_offset + background_gain N. The other is the ghost, a share of the
  summed heights of the earlier peaks.
fields:
  - {name: noise_slope, type: f32, min: 0, max: 1.0e+5, meaning: Noise threshold per sqrt(N).}
  - name: noise_offset
    type: f32
    unit: count
    min: 0
    max: 1.0e+6
    meaning: Allows for the long tail of Poisson noise in a faint map.
  - {name: ghost_second, type: f32, min: 0, max: 10, meaning: The share for the second source.}
  - {name: ghost_third, type: f32, min: 0, max: 10, meaning: The share for the third source.}
  - name: background_gain
    type: f32
    min: 0
    max: 100
    since: 2
    default: 0
    meaning: The height that a slope of the background and the bad pixels can raise, per count.
  - name: needs_first
    type: u32
    min: 0
    max: 1
    since: 2
    default: 0
    meaning: If 1, no later source is detected unless the first one is.
  - name: third_keeps
    type: f32
    min: 0
    max: 1
    since: 2
    default: 0
    meaning: >-
      If not 0, and all three peaks clear their thresholds, the third is detected only if it keeps
      more than this share of its height in the joint fit (see error_radius.pull_arcmin).
