psf_fwhm_arcmin: 11.03
kernel:
  contrast: 8.0
  reach: 0.47
  cutoff: 6
choices:
  alpha: 0.97
  half_window: 7
  band_kev: [0.2, 10.0]
  beta_scale: 0.99418
  c_epsilon: -5.858e-07
fits:
  beta:
    points: 441
    residual_rms: 0.0722
    residual_max: 0.205
    unit: "%"
  edge_y:
    points: 129
    residual_rms: 0.133
    residual_max: 0.623
    unit: arcmin
  edge_z:
    points: 129
    residual_rms: 0.133
    residual_max: 0.623
    unit: arcmin
  error_radius:
    points: 240
    residual_rms: 15.7
    residual_max: 111.0
    unit: "%"
