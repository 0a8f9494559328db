figures:
- name: "r90 (′), centre, S = 120, B = 30"
  published: [1.84471, 0.0232899]
  tuned: [1.69662, 0.0263617]
  bound_arcmin: 1.61
- name: "r90 (′), centre, S = 164, B = 300"
  published: [1.79916, 0.0241229]
  tuned: [1.77955, 0.0314855]
  bound_arcmin: 1.697
- name: "r90 (′), centre, S = 197, B = 600"
  published: [1.78468, 0.024889]
  tuned: [1.77562, 0.0288239]
  bound_arcmin: 1.708
- name: "r90 (′), centre, S = 1000, B = 600"
  published: [0.653947, 0.010835]
  tuned: [0.638636, 0.010581]
  bound_arcmin: 0.5941
- name: "r90 (′), centre, S = 10000, B = 600"
  published: [0.234769, 0.0115609]
  tuned: [0.255124, 0.0113718]
  bound_arcmin: 0.1683
- name: "r90 (′), edge y = 0, S = 500"
  published: [1.33927, 0.0564148]
  tuned: [1.317, 0.0354161]
  bound_arcmin: 1.497
- name: "r90 (′), edge y = 1, S = 500"
  published: [1.42145, 0.0448003]
  tuned: [1.37759, 0.0360755]
  bound_arcmin: 1.497
- name: "r90 (′), edge z = 0, S = 500"
  published: [1.39622, 0.0432792]
  tuned: [1.37783, 0.0314432]
  bound_arcmin: 1.497
- name: "r90 (′), edge z = 1, S = 500"
  published: [1.46779, 0.074082]
  tuned: [1.3955, 0.0304693]
  bound_arcmin: 1.497
- name: "r90 (′), whole field, S = 1000"
  published: [0.730689, 0.0147026]
  tuned: [0.751741, 0.0196467]
  bound_arcmin: 0.6769
- name: "r90 (′), worst of two sources"
  published: [2.12162, 0.0898167]
  tuned: [1.76497, 0.035877]
  bound_arcmin: null
- name: "r90 (′), worst of three sources"
  published: [1.64845, 0.0375449]
  tuned: [1.82317, 0.0274826]
  bound_arcmin: null
- name: "S read for 1000, whole field, percentile 5"
  published: [667.27, 7.19802]
  tuned: [952.809, 1.94141]
  bound_arcmin: null
- name: "S read for 1000, whole field, percentile 50"
  published: [971.576, 4.31275]
  tuned: [1002.37, 1.28256]
  bound_arcmin: null
- name: "S read for 1000, whole field, percentile 95"
  published: [1056.73, 3.20962]
  tuned: [1051.55, 5.30821]
  bound_arcmin: null
- name: "Mean B read for 600, S = 1000, central field"
  published: [546.786, 1.81027]
  tuned: [599.08, 1.71125]
  bound_arcmin: null
- name: Bytes in a whole upload
  published: [34073.0, 0.0]
  tuned: [2420.0, 0.0]
  bound_arcmin: null
kernels:
- contrast: 8.0
  reach: 0.47
  cutoff: 6
  alpha: 0.97
  r90_over_bound: [1.055, 1.037, 1.045, 1.05]
  worst_ratio_to_published: 1.016
  chosen: true
- contrast: 6.0
  reach: 0.5
  cutoff: 6
  alpha: 0.97
  r90_over_bound: [1.061, 1.039, 1.042, 1.05]
  worst_ratio_to_published: 0.9544
  chosen: false
- contrast: 8.0
  reach: 0.42
  cutoff: 6
  alpha: 0.97
  r90_over_bound: [1.063, 1.048, 1.054, 1.053]
  worst_ratio_to_published: 0.9111
  chosen: false
- contrast: 6.0
  reach: 0.47
  cutoff: 6
  alpha: 0.97
  r90_over_bound: [1.066, 1.042, 1.04, 1.053]
  worst_ratio_to_published: 0.9102
  chosen: false
- contrast: 6.0
  reach: 0.42
  cutoff: 6
  alpha: 0.97
  r90_over_bound: [1.075, 1.048, 1.045, 1.051]
  worst_ratio_to_published: 0.8306
  chosen: false
- contrast: 0
  reach: null
  cutoff: 7
  alpha: 0.9
  r90_over_bound: [1.144, 1.069, 1.043, 1.109]
  worst_ratio_to_published: 0.7481
  chosen: false
- contrast: 8.0
  reach: 0.5
  cutoff: 6
  alpha: 0.97
  r90_over_bound: [1.05, 1.037, 1.045, 1.055]
  worst_ratio_to_published: 1.043
  chosen: false
