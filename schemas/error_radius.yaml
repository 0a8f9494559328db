name: error_radius
id: 6
version: 2
required: true
software: extended
slot: {offset: 0x0600, size: 0x0100}
summary: >-
  The radius that holds 90% of sources. With N counts in the map, r90^2 is the sum of these terms.
  Noise is ((a / S + v) (1 + faint_gain faint^12) + v edge_gain edge + b_growth f(N - S) / S)
  g^stretch_power, where v = b (N - S) / S^2. The method adds c + edge_floor edge^2, and the optic
  g^2 systematic^2. The background adds (background rest / S)^2 + background_edge^2 edge f(rest), where
  rest is N less the S of this source and of each other one that is detected. Bad pixels add the
  square of g^2 bad_gain times the length of the sum of u exp(-|u|^2 / 2), where u is the offset of
  each from the barycentre, the short way round the map, over bad_width. A detected source with detected
  neighbours adds g^2 times the square of a shift, which is four terms in quadrature: see their fields.
  The first three of those are multiplied by the cube root of N_D^2 C / height at the peak, if over 1.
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
  - name: pull_arcmin
    type: f32
    unit: arcmin
    min: 0
    max: 1.0e+4
    since: 2
    default: 0
    meaning: >-
      The first term of a shift is this times the source's step, in detector widths, in a linear fit
      of all detected sources at once. Each source is a multiple of W less its mean, plus multiples
      of the two slopes of that. The fit matches the value and both slopes of C at each barycentre,
      which are those of what was subtracted before, plus the peak's height. W is interpolated
      linearly, slopes are taken over one bin to either side, and the fit's diagonal is raised by 0.1%.
  - name: leftover_arcmin
    type: f32
    unit: arcmin
    min: 0
    max: 1.0e+4
    since: 2
    default: 0
    meaning: >-
      The second term is this times the root sum of squares of q, for what subtractions left. For each
      earlier detected source, q is its height over this one's, times the greater of their offsets
      along y and z, in detector widths.
  - name: leftover_slope_arcmin
    type: f32
    unit: arcmin
    min: 0
    max: 1.0e+4
    since: 2
    default: 0
    meaning: >-
      The third term is like the second, with each q times the slope of W at that offset, per
      detector width and over W's peak above its mean.
  - name: blend_distance
    type: f32
    min: 0
    max: 10
    since: 2
    default: 0
    meaning: >-
      If all three sources are detected, the fourth term is the limit times (this / d)^8. Here d^5 =
      d12^2 d13^2 d23, of the distances between the barycentres in detector widths, the short way
      round the map, and each at least one bin.
  - name: neighbour_limit_arcmin
    type: f32
    unit: arcmin
    min: 0
    max: 1000
    since: 2
    default: 0
    meaning: No shift is greater than this. If it is 0, neighbours add nothing.
