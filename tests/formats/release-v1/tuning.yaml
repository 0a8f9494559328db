figures:
- name: "r90 (′), centre, S = 120, B = 30"
  published: [1.8894, 0.0259354]
  tuned: [1.88385, 0.0221248]
  bound_arcmin: 1.669
- name: "r90 (′), centre, S = 164, B = 300"
  published: [1.86132, 0.0194115]
  tuned: [1.85566, 0.0165007]
  bound_arcmin: 1.778
- name: "r90 (′), centre, S = 197, B = 600"
  published: [1.89322, 0.0239808]
  tuned: [1.88709, 0.0237361]
  bound_arcmin: 1.798
- name: "r90 (′), centre, S = 1000, B = 600"
  published: [0.672663, 0.00712144]
  tuned: [0.672719, 0.00722039]
  bound_arcmin: 0.6183
- name: "r90 (′), centre, S = 10000, B = 600"
  published: [0.230399, 0.0038414]
  tuned: [0.227791, 0.00525129]
  bound_arcmin: 0.174
- name: "r90 (′), edge y = 0, S = 500"
  published: [1.4229, 0.0447339]
  tuned: [1.30446, 0.0403539]
  bound_arcmin: 1.527
- name: "r90 (′), edge y = 1, S = 500"
  published: [1.34609, 0.029543]
  tuned: [1.20449, 0.0272687]
  bound_arcmin: 1.418
- name: "r90 (′), edge z = 0, S = 500"
  published: [1.59483, 0.0434946]
  tuned: [1.38084, 0.0437264]
  bound_arcmin: 1.67
- name: "r90 (′), edge z = 1, S = 500"
  published: [1.57416, 0.0378003]
  tuned: [1.36835, 0.0368062]
  bound_arcmin: 1.592
- name: "r90 (′), whole field, S = 1000"
  published: [0.777626, 0.0120012]
  tuned: [0.796905, 0.0170628]
  bound_arcmin: 0.7115
- name: "r90 (′), worst of two sources"
  published: [2.3384, 0.0375219]
  tuned: [1.95543, 0.0229797]
  bound_arcmin: null
- name: "r90 (′), worst of three sources"
  published: [1.86805, 0.0186107]
  tuned: [1.72143, 0.027447]
  bound_arcmin: null
- name: "S read for 1000, whole field, percentile 5"
  published: [680.376, 6.3353]
  tuned: [949.397, 1.91909]
  bound_arcmin: null
- name: "S read for 1000, whole field, percentile 50"
  published: [971.862, 1.95479]
  tuned: [999.886, 1.27387]
  bound_arcmin: null
- name: "S read for 1000, whole field, percentile 95"
  published: [1052.31, 2.6771]
  tuned: [1060.0, 2.36428]
  bound_arcmin: null
- name: "Mean B read for 600, S = 1000, central field"
  published: [532.873, 2.17357]
  tuned: [598.226, 1.42499]
  bound_arcmin: null
- name: Bytes in a whole upload
  published: [34770.0, 0.0]
  tuned: [2758.0, 0.0]
  bound_arcmin: null
kernels:
- contrast: 9.0
  reach: 0.5
  cutoff: 6
  alpha: 0.95
  subtracted: 0.8
  r90_over_bound: [1.027, 1.031, 1.048, 1.059]
  worst_ratio_to_published: 1.326
  chosen: false
- contrast: 6.0
  reach: 0.5
  cutoff: 6
  alpha: 0.95
  subtracted: 0.8
  r90_over_bound: [1.035, 1.026, 1.039, 1.078]
  worst_ratio_to_published: 1.085
  chosen: false
- contrast: 4.0
  reach: 0.5
  cutoff: 6
  alpha: 0.9
  subtracted: 0.8
  r90_over_bound: [1.044, 1.036, 1.063, 1.071]
  worst_ratio_to_published: 1.103
  chosen: false
- contrast: 2.0
  reach: 0.5
  cutoff: 6
  alpha: 0.9
  subtracted: 0.9
  r90_over_bound: [1.072, 1.031, 1.045, 1.088]
  worst_ratio_to_published: 1.03
  chosen: false
- contrast: 0
  reach: null
  cutoff: 6
  alpha: 0.9
  subtracted: 1.0
  r90_over_bound: [1.126, 1.037, 1.047, 1.129]
  worst_ratio_to_published: 1.018
  chosen: true
