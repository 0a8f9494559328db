psf_fwhm_arcmin: 11.72
kernel:
  contrast: 4.0
  reach: 0.45
  cutoff: 6
fits:
  beta:
    points: 841
    residual_rms: 0.0993
    residual_max: 0.311
    unit: "%"
  c_epsilon:
    points: 81
    residual_rms: 1.18
    residual_max: 2.66
    unit: "%"
  edge_y:
    points: 129
    residual_rms: 0.1
    residual_max: 0.377
    unit: arcmin
  edge_z:
    points: 129
    residual_rms: 0.111
    residual_max: 0.541
    unit: arcmin
  detection:
    points: 5
    residual_rms: 3.75
    residual_max: 6.36
    unit: "%"
  error_radius:
    points: 37
    residual_rms: 6.96
    residual_max: 15.9
    unit: "%"
