psf_fwhm_arcmin: 10.95
kernel:
  contrast: 0.0
  reach: null
  cutoff: null
fits:
  beta:
    points: 1681
    residual_rms: 0.064
    residual_max: 0.149
    unit: "%"
  edge_y:
    points: 129
    residual_rms: 0.0641
    residual_max: 0.268
    unit: arcmin
  edge_z:
    points: 129
    residual_rms: 0.0641
    residual_max: 0.268
    unit: arcmin
  error_radius:
    points: 240
    residual_rms: 11.9
    residual_max: 43.6
    unit: "%"
