name: error_radius
id: 6
version: 2
required: true
slot: {offset: 0x0600, size: 0x0100}
summary: >-
  The radius that holds 90% of sources. With N counts in the map, r90^2 is the sum of these terms.
  Noise is ((a / S + v) (1 + faint_gain faint^12) + v edge_gain edge + b_growth f(N - S) / S)
  g^stretch_power, where v = b (N - S) / S^2. The method adds c + edge_floor edge^2, and the optic
  g^2 systematic^2. The background adds (background rest / S)^2 + background_edge^2 edge f(rest), where
  rest is N less the S of this source and of each other one that is detected. Bad pixels add the
  square of g^2 bad_gain times the length of the sum of u exp(-|u|^2 / 2), where u is the offset of
  each from the barycentre, the short way round the map, over bad_width. Neighbours add g^2 times the square of the sum of their shifts.
  In all of these, f(x) = min(x / S, 15)^2; edge = ((2y - 1)^4 + (2z - 1)^4) / 2; faint = noise threshold / height, at most 1;
  and g^2 is the mean over y and z of the squared slope of the corrected position against the
  measured one.
fields:
  - {name: a, type: f32, unit: arcmin2 count, min: 0, max: 1.0e+8, meaning: Noise of the source.}
  - {name: b, type: f32, unit: arcmin2 count, min: 0, max: 1.0e+8, meaning: Noise of the background.}
  - {name: c, type: f32, unit: arcmin2, min: 0, max: 1.0e+4, meaning: Error of the method itself.}
  - {name: edge_gain, type: f32, min: 0, max: 1000, meaning: Its growth towards the edges.}
  - name: edge_floor
    type: f32
    unit: arcmin2
    min: 0
    max: 1.0e+4
    meaning: Growth of the method's error towards the edges.
  - name: faint_gain
    type: f32
    min: 0
    max: 1000
    meaning: Growth of the noise for a source that is barely detected, and so reads too bright.
  - name: systematic_arcmin
    type: f32
    unit: arcmin
    min: 0
    max: 60
    meaning: How far the real optic may put a central source from where its model does.
  - name: counts_per_height
    type: f32
    min: 0
    max: 1000
    since: 2
    default: 0
    meaning: If not 0, S in this law is the peak's height times this, which noise disturbs far less.
  - name: b_growth
    type: f32
    unit: arcmin2 count
    min: 0
    max: 1.0e+8
    since: 2
    default: 0
    meaning: Extra noise as the background lifts more of C over the threshold alpha.
  - name: stretch_power
    type: f32
    min: 0
    max: 4
    since: 2
    default: 0
    meaning: How the edge correction magnifies the noise.
  - name: background_arcmin
    type: f32
    unit: arcmin
    min: 0
    max: 1000
    since: 2
    default: 0
    meaning: How far a background, sloping or not, may move a source of as many counts.
  - name: background_edge_arcmin
    type: f32
    unit: arcmin
    min: 0
    max: 1000
    since: 2
    default: 0
    meaning: Its growth towards the edges.
  - name: bad_gain_arcmin
    type: f32
    unit: arcmin
    min: 0
    max: 60
    since: 2
    default: 0
    meaning: Scale of the shift that one bad pixel gives a source.
  - name: bad_width
    type: f32
    min: 0.001
    max: 10
    since: 2
    default: 1
    meaning: The distance, in detector widths, at which a bad pixel shifts a source most.
  - name: steps
    type: u32
    min: 0
    max: 15
    since: 2
    default: 0
    meaning: Number of distances at which a neighbour's shift is given.
  - name: neighbour_arcmin
    type: f32
    shape: [steps, 3]
    unit: arcmin
    min: 0
    max: 1000
    since: 2
    default: 0
    meaning: >-
      How far a neighbour may move a source. With q its height over the source's, one that is found
      later gives column 0 times q. One that was found earlier gives column 1 times q, for what its
      subtraction left, and in quadrature column 2 over q, since this source pulled it aside and it
      was subtracted in the wrong place. Row k is for a distance of 0.75 (k + 1) / steps detector
      widths between the barycentres, the short way round the periodic map. Rows are interpolated
      linearly, and held beyond the ends.
