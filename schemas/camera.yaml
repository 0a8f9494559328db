name: camera
id: 8
version: 1
required: true
slot: {offset: 0x0800, size: 0x0100}
summary: From frames to photons, and how often results are sent (sections 2.1 and 3).
fields:
  - name: threshold_sigma
    type: f32
    min: 1
    max: 100
    meaning: A pixel's detection threshold, in units of its noise.
  - {name: energy_min_kev, type: f32, unit: keV, min: 0, max: 100, meaning: Softer photons are dropped.}
  - {name: energy_max_kev, type: f32, unit: keV, min: 0, max: 100, meaning: Harder photons are dropped.}
  - {name: update_period_s, type: f32, unit: s, min: 0.1, max: 86400, meaning: Time between telemetry records.}
