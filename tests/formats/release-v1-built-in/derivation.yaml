psf_fwhm_arcmin: 11.03
kernel:
  contrast: 0.0
  reach: null
  cutoff: null
fits:
  beta:
    points: 1681
    residual_rms: 0.0612
    residual_max: 0.149
    unit: "%"
  edge_y:
    points: 129
    residual_rms: 0.0886
    residual_max: 0.297
    unit: arcmin
  edge_z:
    points: 129
    residual_rms: 0.0886
    residual_max: 0.297
    unit: arcmin
  detection:
    points: 5
    residual_rms: 5.92
    residual_max: 9.81
    unit: "%"
  error_radius:
    points: 37
    residual_rms: 6.69
    residual_max: 14.9
    unit: "%"
