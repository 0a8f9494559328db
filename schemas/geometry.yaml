name: geometry
id: 4
version: 1
required: true
slot: {offset: 0x0400, size: 0x0100}
summary: From a position on the detector to a direction (step 8).
fields:
  - {name: detector_size_mm, type: f32, unit: mm, min: 1, max: 1000, meaning: "L, the camera's side."}
  - {name: focal_length_mm, type: f32, unit: mm, min: 100, max: 20000, meaning: "F, the focal length."}
  - {name: axis_y, type: f32, min: 0, max: 1, meaning: "y of the optical axis, in detector widths."}
  - {name: axis_z, type: f32, min: 0, max: 1, meaning: "z of the optical axis, in detector widths."}
  - name: roll_deg
    type: f32
    unit: deg
    min: -180
    max: 180
    meaning: Rotation of the image on the detector, from y towards z.
