# From a position on the detector to a direction (step 8).
table: geometry
table_id: 4
format_version: 1
fields:
  # L, the camera's side.
  detector_size_mm:
    unit: mm
    value: 19.2
  # F, the focal length.
  focal_length_mm:
    unit: mm
    value: 1137.0
  # y of the optical axis, in detector widths.
  axis_y:
    unit: ""
    value: 0.5
  # z of the optical axis, in detector widths.
  axis_z:
    unit: ""
    value: 0.5
  # Rotation of the image on the detector, from y towards z.
  roll_deg:
    unit: deg
    value: 0.0
