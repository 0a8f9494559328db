psf_fwhm_arcmin: 11.72
kernel:
  contrast: 0
  reach: null
  cutoff: 6
fits:
  beta:
    points: 841
    residual_rms: 0.15
    residual_max: 0.546
    unit: "%"
  c_epsilon:
    points: 81
    residual_rms: 1.34
    residual_max: 3.15
    unit: "%"
  edge_y:
    points: 129
    residual_rms: 0.11
    residual_max: 0.497
    unit: arcmin
  edge_z:
    points: 129
    residual_rms: 0.11
    residual_max: 0.426
    unit: arcmin
  detection:
    points: 5
    residual_rms: 3.66
    residual_max: 5.43
    unit: "%"
  error_radius:
    points: 35
    residual_rms: 7.1
    residual_max: 17.7
    unit: "%"
