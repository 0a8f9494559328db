psf_fwhm_arcmin: 10.95
kernel:
  contrast: 0.0
  reach: null
  cutoff: null
  shift: [0.0, 0.0]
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
    parameters:
    - y_h0:
        value: 1.72636e-16
        error: 1.2e-16
      y_h1:
        value: 35.5144
        error: 0.74
      correlation: -0.9999
    - y_h2:
        value: -0.604446
        error: 0.034
      y_h3:
        value: -35.5144
        error: 0.75
      correlation: 0.9891
  edge_z:
    points: 129
    residual_rms: 0.0641
    residual_max: 0.268
    unit: arcmin
    parameters:
    - z_h0:
        value: 1.72636e-16
        error: 1.2e-16
      z_h1:
        value: 35.5144
        error: 0.74
      correlation: -0.9999
    - z_h2:
        value: -0.604446
        error: 0.034
      z_h3:
        value: -35.5144
        error: 0.75
      correlation: 0.9891
  snr_threshold:
    points: 15
    residual_rms: 0.47
    residual_max: 1.16
    unit: "%"
  snr_radius:
    points: 7
    residual_rms: 2.94
    residual_max: 4.34
    unit: "%"
