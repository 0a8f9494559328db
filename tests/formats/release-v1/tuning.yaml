figures:
- name: "r90 (′), centre, S = 120, B = 30"
  published: [1.8894, 0.0259354]
  tuned: [1.78095, 0.0200802]
  bound_arcmin: 1.669
- name: "r90 (′), centre, S = 164, B = 300"
  published: [1.86132, 0.0194115]
  tuned: [1.82404, 0.0238737]
  bound_arcmin: 1.778
- name: "r90 (′), centre, S = 197, B = 600"
  published: [1.89322, 0.0239808]
  tuned: [1.88445, 0.015333]
  bound_arcmin: 1.798
- name: "r90 (′), centre, S = 1000, B = 600"
  published: [0.672663, 0.00712144]
  tuned: [0.642631, 0.00685863]
  bound_arcmin: 0.6183
- name: "r90 (′), centre, S = 10000, B = 600"
  published: [0.230399, 0.0038414]
  tuned: [0.216291, 0.00485618]
  bound_arcmin: 0.174
- name: "r90 (′), edge y = 0, S = 500"
  published: [1.4229, 0.0447339]
  tuned: [1.31467, 0.0338425]
  bound_arcmin: 1.527
- name: "r90 (′), edge y = 1, S = 500"
  published: [1.34609, 0.029543]
  tuned: [1.31844, 0.031358]
  bound_arcmin: 1.418
- name: "r90 (′), edge z = 0, S = 500"
  published: [1.59483, 0.0434946]
  tuned: [1.47512, 0.0244744]
  bound_arcmin: 1.67
- name: "r90 (′), edge z = 1, S = 500"
  published: [1.57416, 0.0378003]
  tuned: [1.50071, 0.0282485]
  bound_arcmin: 1.592
- name: "r90 (′), whole field, S = 1000"
  published: [0.777626, 0.0120012]
  tuned: [0.775871, 0.0161112]
  bound_arcmin: 0.7115
- name: "r90 (′), worst of two sources"
  published: [2.3384, 0.0375219]
  tuned: [1.83379, 0.0312074]
  bound_arcmin: null
- name: "r90 (′), worst of three sources"
  published: [1.86805, 0.0186107]
  tuned: [1.63609, 0.0253434]
  bound_arcmin: null
- name: "S read for 1000, whole field, percentile 5"
  published: [679.887, 6.04483]
  tuned: [952.261, 1.69462]
  bound_arcmin: null
- name: "S read for 1000, whole field, percentile 50"
  published: [971.525, 1.9558]
  tuned: [1000.31, 0.726375]
  bound_arcmin: null
- name: "S read for 1000, whole field, percentile 95"
  published: [1052.27, 2.76071]
  tuned: [1054.85, 2.40864]
  bound_arcmin: null
- name: "Mean B read for 600, S = 1000, central field"
  published: [532.873, 2.17357]
  tuned: [596.346, 1.74627]
  bound_arcmin: null
- name: Bytes in a whole upload
  published: [34770.0, 0.0]
  tuned: [2758.0, 0.0]
  bound_arcmin: null
subtracted: 0.8
kernels:
- contrast: 6.0
  reach: 0.5
  cutoff: 6
  alpha: 0.95
  r90_over_bound: [1.033, 1.036, 1.039, 1.042]
  worst_ratio_to_published: 1.102
  chosen: false
- contrast: 6.0
  reach: 0.45
  cutoff: 6
  alpha: 0.95
  r90_over_bound: [1.042, 1.042, 1.046, 1.043]
  worst_ratio_to_published: 1.03
  chosen: false
- contrast: 9.0
  reach: 0.45
  cutoff: 6
  alpha: 0.97
  r90_over_bound: [1.036, 1.039, 1.048, 1.054]
  worst_ratio_to_published: 1.084
  chosen: false
- contrast: 4.0
  reach: 0.5
  cutoff: 6
  alpha: 0.95
  r90_over_bound: [1.055, 1.033, 1.032, 1.072]
  worst_ratio_to_published: 1.011
  chosen: false
- contrast: 4.0
  reach: 0.45
  cutoff: 6
  alpha: 0.95
  r90_over_bound: [1.059, 1.042, 1.038, 1.074]
  worst_ratio_to_published: 1.002
  chosen: true
- contrast: 2.0
  reach: 0.5
  cutoff: 6
  alpha: 0.9
  r90_over_bound: [1.071, 1.049, 1.051, 1.065]
  worst_ratio_to_published: 0.8792
  chosen: false
- contrast: 0.0
  reach: null
  cutoff: 6
  alpha: 0.9
  r90_over_bound: [1.12, 1.061, 1.039, 1.103]
  worst_ratio_to_published: 0.8358
  chosen: false
