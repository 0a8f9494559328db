# Settings for `groundtools generate`. Every key is optional, and paths start from this file.
# A number may carry its own unit, as in `focal_length_mm: 1.137 m`.

# paper: the instrument that the paper describes. extended: that instrument with our additions,
# which takes a patch of the flight software.
flight_software: paper

# What the release is called. Neither value enters a table.
release:
  # Any text. Empty: baseline, or for the paper's software, paper.
  name: paper
  # When it comes into force: a day, or a day and a time in UTC.
  valid_from: 2025-01-01

# The telescope and its camera.
optics:
  # A PSF model, as fit-psf writes it, or a table of its parameters. Empty: ours, from a ray
  # trace.
  psf: inputs/built-in-psf.yaml
  # The unit of G and H in a table that states none: pixel, mm or an angle.
  psf_unit:
  # An ARF, a full response, or a CSV or ECSV curve. Empty: MXT's own.
  effective_area: inputs/built-in-area.csv
  # F, the focal length.
  focal_length_mm: 1137.0
  # L, the side of the camera.
  detector_size_mm: 19.2
  # H, for a table of the PSF's parameters that has no such column.
  arm_half_length_arcmin:
  # y of the optical axis, in detector widths.
  axis_y: 0.5
  # z of the optical axis, in detector widths.
  axis_z: 0.5
  # Rotation of the image, from y to z.
  roll_deg: 0.0
  # Whether the uploaded axis also takes up the on-board method's mean bias on this PSF. The axis
  # above stays the true one. recalibrate turns this on.
  correct_bias: false
  # N_D, the side of the photon map: 64, 128 or 256 bins.
  n_d: 128

# The burst that the PSF is weighted for, over the camera's energy band.
spectrum:
  # The photon index of an absorbed power law.
  photon_index: 2.0
  # Its absorbing column, N_H.
  nh_cm2: 1.5e+21
  # A CSV or ECSV table of photons per keV, in place of the power law.
  file:

# The background that observations are expected to have.
background:
  # Counts a second, over the detector.
  rate_per_s: 1.0
  # The largest share by which its level may slope from the centre to an edge.
  unevenness: 0.0
  # A CSV or ECSV table of its counts per keV. Empty: like the cosmic background.
  spectrum:

# The barycentre around the correlation peak. Tuning starts from these and replaces them.
search:
  # α, the threshold as a share of the peak.
  alpha: 0.9
  # N_w. Empty: 25 for N_D = 128, and the same angle for other sizes.
  half_window:

# The estimate of the background. The paper gives no values, so these are ours.
counts:
  # ρ_q: a later source with a higher SNR updates B. Empty: 10, or for the paper's software 1000,
  # which keeps the ghost of a bright source from doing so.
  rho_q:
  # The least value of B. For the extended software only.
  background_floor: 1.0
  # The least B, as a share of the map's counts. For the extended software only.
  floor_share: 0.05
  # Only a detected source updates B. Extended only.
  needs_detection: true

# The error radius and the detected flag.
confidence:
  # Added in quadrature to r90. Empty: the PSF model's, or else 0.4.
  systematic_arcmin:
  # The share of empty fields that may show a detection.
  false_alarm_rate: 0.002

# From frames to photons.
camera:
  # A pixel's threshold, in units of its noise.
  threshold_sigma: 4.0
  # The low end of the energy band.
  energy_min_kev: 0.2
  # The high end of the energy band.
  energy_max_kev: 10.0
  # Time between telemetry records.
  update_period_s: 30.0
  # EPIC-pn patterns: 0 single, 1-4 double, 5-8 triple, 9-12 quadruple.
  patterns: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]
  # Pixels to ignore, each as [i, j], from 0, i along y.
  bad_pixels: []

# How table values are chosen.
tuning:
  # published: by the paper's definitions. tuned: by what they do on board.
  mode: published
  # The observations to tune for, each as [source counts, background counts].
  expected: [[120, 30], [164, 300], [197, 600], [1000, 600]]

# The mission's own layout of the tables in memory, as `init --layout` writes one. Empty: our
# tables, at our addresses.
layout:

# Values that the tables must hold, by table and field, as in `snr_law: {threshold: 3}`.
fixed:

# How attitude files are read. Neither value enters a table.
attitude:
  # Where a quaternion has its scalar part: first or last.
  scalar: last
  # Its rows are MXT's x, y and z in the frame that the attitude file describes.
  alignment: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]

# What the mission chooses about telecommands. These defaults are ours, not SVOM's.
uplink:
  # Issue of the packet standard: A or C.
  pus_version: C
  # APID of the table store. Hexadecimal works too: 0x2A0.
  apid: 672
  # Who sends the telecommands.
  source_id: 1
  # The four acknowledgement bits.
  ack_flags: 9
  # It wraps from 16383 to 0.
  first_sequence_count: 0
  # The largest packet, all included.
  max_packet_bytes: 1016
  # The memory that takes loads.
  staging_memory_id: 1
  # The read-only memory in use.
  active_memory_id: 2
  # Where staging begins.
  staging_base_address: 1048576
  # Where the active set begins.
  active_base_address: 2097152
  # PUS-C: 2. PUS-A: 0, 1, 2 or 4.
  source_id_bytes: 2
  # Width of a memory ID.
  memory_id_bytes: 1
  # Width of N, the number of areas. PUS-A allows 0.
  count_bytes: 1
  # Width of an address.
  address_bytes: 4
  # Width of an area's length.
  length_bytes: 2
  # Width of a function ID.
  function_id_bytes: 2
  # Width of the time in a telemetry header.
  time_bytes: 7
  # Addresses and lengths are multiples of this.
  alignment_bytes: 1
  # PUS-A: 1, or 0 for telemetry without a packet subcounter.
  subcounter_bytes: 1
  # PUS-A: 0 to 4, in telemetry. Empty: as source_id_bytes.
  destination_id_bytes:
  # The moment in UTC from which telemetry counts elapsed seconds.
  time_epoch: 2017-01-01
  # Whether a time begins with the P-field of its code.
  time_preamble: true
  # Width of the code in a report of failure.
  failure_code_bytes: 1
  # Length of a TM transfer frame, without its sync marker. Empty: it is guessed.
  frame_bytes:

# The seed of every simulation.
seed: 0
