name: detection
id: 7
version: 1
slot: {offset: 0x0700, size: 0x0100}
summary: >-
  When a source is flagged as detected. S must exceed the quadratic sum of the noise,
  noise_sigma sqrt(N) beta / beta(centre), and of the ghost of each earlier source,
  (ghost_centre + ghost_edge loss) S, with that source's own S and loss.
fields:
  - name: noise_sigma
    type: f32
    min: 0
    max: 1000
    meaning: Threshold for a lone source at the centre, in units of sqrt(N).
  - name: min_counts
    type: f32
    unit: count
    min: 0
    max: 1.0e+6
    meaning: No source is detected with fewer counts.
  - {name: ghost_centre, type: f32, min: 0, max: 10, meaning: "Ghost of a central source, as a share of it."}
  - {name: ghost_edge, type: f32, min: 0, max: 20, meaning: Growth of that share towards the edges.}
