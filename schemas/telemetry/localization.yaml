name: localization
service: 130
subtype: 1
version: 1
summary: >-
  The result of one update of the localization (section 3). It is sent every update period, and
  once more when the observation ends.
fields:
  - {name: format_version, type: u8, meaning: The version of this layout.}
  - {name: set_id, type: u32, meaning: The set of tables that gave the result.}
  - {name: time_s, type: f64, unit: s, meaning: Time since the observation began.}
  - {name: photons, type: u32, unit: count, meaning: Photons in the map.}
  - {name: background, type: f32, unit: count, meaning: "B, the background photons in the map."}
# These follow once for each source, in the order found.
sources: 3
source_fields:
  - {name: y, type: f32, meaning: "Corrected position along y, in detector widths."}
  - {name: z, type: f32, meaning: "Corrected position along z, in detector widths."}
  - {name: theta_deg, type: f32, unit: deg, meaning: Angle from the optical axis.}
  - {name: phi_deg, type: f32, unit: deg, meaning: "Angle around the axis, from y towards z."}
  - {name: counts, type: f32, unit: count, meaning: "S, the source's photons on the detector."}
  - {name: snr, type: f32, meaning: S over the square root of B.}
  - {name: r90_arcmin, type: f32, unit: arcmin, meaning: Radius that holds 90% of sources.}
  - {name: detected, type: u8, meaning: "1 for a source, 0 for noise or a ghost."}
