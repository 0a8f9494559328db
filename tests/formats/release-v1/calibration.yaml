held_out_rms_before_arcmin: 2.795
held_out_rms_after_arcmin: 0.5098
systematic_arcmin: 0.627
remarks: ["New hot pixels: 1, at [77, 201]."]
parameters:
- name: axis_y
  before: 0.5
  after: 0.538661
  error: 0.00067403
- name: axis_z
  before: 0.5
  after: 0.472761
  error: 0.000655967
- name: roll_deg
  before: 0.0
  after: 2.1005
  error: 0.0896163
- name: focal_length_mm
  before: 1137.0
  after: 1152.18
  error: 2.15235
- name: core_width_arcmin at 0.5 keV
  before: 12.7611
  after: 14.7356
  error: 0.810716
- name: core_width_arcmin at 1.5 keV
  before: 12.5961
  after: 13.4072
  error: 0.627691
- name: core_width_arcmin at 4 keV
  before: 12.3867
  after: 14.2682
  error: 2.15734
- name: core_index at 0.5 keV
  before: 1.37961
  after: 1.57528
  error: 0.114389
- name: core_index at 1.5 keV
  before: 1.34811
  after: 1.39825
  error: 0.085359
- name: core_index at 4 keV
  before: 1.396
  after: 1.56631
  error: 0.298758
- name: arm_strength at 0.5 keV
  before: 0.345488
  after: 0.361703
  error: 0.0181838
- name: arm_strength at 1.5 keV
  before: 0.404936
  after: 0.386582
  error: 0.0168054
- name: arm_strength at 4 keV
  before: 0.989667
  after: 0.397368
  error: 0.05784
- name: arm_half_length_arcmin at 0.5 keV
  before: 80.0
  after: 79.9913
  error: 3.48931
- name: arm_half_length_arcmin at 1.5 keV
  before: 80.0
  after: 79.9913
  error: 3.48931
- name: arm_half_length_arcmin at 4 keV
  before: 80.0
  after: 79.9913
  error: 3.48931
- name: added drift_y_arcmin_per_kev
  before: 0.0
  after: 0.064986
  error: 0.0650357
- name: added drift_z_arcmin_per_kev
  before: 0.0
  after: -0.134036
  error: 0.059979
