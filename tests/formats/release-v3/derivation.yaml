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
    parameters:
    - y_h0:
        value: 2.90841e-16
        error: 2.7e-16
      y_h1:
        value: 34.7999
        error: 0.99
      correlation: -0.9999
    - y_h2:
        value: -0.650417
        error: 0.053
      y_h3:
        value: -34.7999
        error: 1.0
      correlation: 0.9895
  edge_z:
    points: 129
    residual_rms: 0.0886
    residual_max: 0.297
    unit: arcmin
    parameters:
    - z_h0:
        value: 2.90841e-16
        error: 2.7e-16
      z_h1:
        value: 34.7999
        error: 0.99
      correlation: -0.9999
    - z_h2:
        value: -0.650417
        error: 0.053
      z_h3:
        value: -34.7999
        error: 1.0
      correlation: 0.9895
  snr_threshold:
    points: 15
    residual_rms: 0.383
    residual_max: 1.14
    unit: "%"
  snr_radius:
    points: 7
    residual_rms: 2.66
    residual_max: 4.01
    unit: "%"
