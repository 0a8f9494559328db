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
  detection:
    points: 5
    residual_rms: 5.57
    residual_max: 8.69
    unit: "%"
  error_radius:
    points: 37
    residual_rms: 6.4
    residual_max: 13.2
    unit: "%"
