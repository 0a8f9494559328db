name: error_radius
id: 6
version: 2
required: true
software: extended
slot: {offset: 0x0600, size: 0x0100}
summary: The radius that holds 90% of sources, in the extended software (steps 15 to 17).
fields:
  - {name: a, type: f32, unit: arcmin2 count, min: 0, max: 1.0e+8, meaning: Noise of the source.}
  - {name: b, type: f32, unit: arcmin2 count, min: 0, max: 1.0e+8, meaning: Noise of the background.}
  - {name: c, type: f32, unit: arcmin2, min: 0, max: 1.0e+4, meaning: Error of the method itself.}
  - {name: edge_gain, type: f32, min: 0, max: 1000, meaning: Growth of b towards the edges.}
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
    meaning: If not 0, the radius takes this times the peak's height for S.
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
    meaning: A neighbour's shift for each detector width of the joint fit's step (step 16).
  - name: leftover_arcmin
    type: f32
    unit: arcmin
    min: 0
    max: 1.0e+4
    since: 2
    default: 0
    meaning: The shift by what subtracting an earlier source left (step 16).
  - name: leftover_slope_arcmin
    type: f32
    unit: arcmin
    min: 0
    max: 1.0e+4
    since: 2
    default: 0
    meaning: The same, where the source lies on a slope of that one (step 16).
  - name: blend_distance
    type: f32
    min: 0
    max: 10
    since: 2
    default: 0
    meaning: The distance, in detector widths, at which three sources blend (step 16).
  - name: neighbour_limit_arcmin
    type: f32
    unit: arcmin
    min: 0
    max: 1000
    since: 2
    default: 0
    meaning: No shift is greater than this. If it is 0, neighbours add nothing.
