name: error_radius
id: 6
version: 1
required: true
slot: {offset: 0x0600, size: 0x0100}
summary: >-
  The radius that holds 90% of sources. With N counts in the map,
  edge = ((2y - 1)^4 + (2z - 1)^4) / 2, faint = noise threshold / height (at most 1), and g^2 the
  mean over y and z of the squared slope of the corrected position against the measured one,
  r90^2 = (a / S + v) (1 + faint_gain faint^12) + v edge_gain edge + c + edge_floor edge^2
  + g^2 systematic^2, where v = b (N - S) / S^2.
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
