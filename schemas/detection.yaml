name: detection
id: 7
version: 2
required: true
software: extended
slot: {offset: 0x0700, size: 0x0100}
summary: When the extended software flags a peak as a source (steps 10 and 12).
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
    meaning: The height that a sloping background and the bad pixels can raise, per count.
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
    meaning: If not 0, the share of its height that a third source must keep in the joint fit.
