format: mxt-groundtools release
format_version: 2
name: baseline
valid_from: 2026-01-01
set_id: A6B906F2
release_id: "342eac23240a4072821c2efbc4eb2672"
created: 2026-12-21 17:29:35+00:00
summary:
  fwhm_arcmin: 10.95
  axis_y: 0.5
  axis_z: 0.5
  roll_deg: 0.0
  focal_length_mm: 1137.0
  detector_size_mm: 19.2
  bad_pixels: 0
parent: null
observations: []
software:
  python: "3.11.7"
  mxt-groundtools: "1.0.0"
  numpy: "2.4.6"
  scipy: "1.17.1"
  lmfit: "1.3.4"
  astropy: "8.0.3"
  spacepackets: "0.32.0"
files:
  closure.json: b7754416969775578a5e076488a1bba5a7fecf50d79619b2e662019c82ae9313
  config.yaml: bc87a10f248a0413f20c53bb77665f072e450a26434571159c9147a6cf12618e
  derivation.yaml: "54faee91d4152114d1eb7cf81a87688295299b01e66f4a086abce8f7a0d83ca8"
  inputs/built-in-area.csv: d4255a26aa9f71daabca8d0d3d365b3f71696a6fe6fea645f9a00b242419a493
  inputs/built-in-psf.yaml: c1d8a5501a04c9601f862f8ad2d63531a2ac09af02b77891e14ab6e06b1b3b5d
  psf.fits: "9a25319a0d9bba4ac7a029be67f7616354d0a431afed44181dadf561247daceb"
  tables/bad_pixels.bin: "27dcd1def72893648d0e97d1250a547faad21c3a2d9a06cb010bc0b41b12dff4"
  tables/bad_pixels.yaml: "82b3c0f55d520b7485bf971bd43a398b8fa952f90e55a51402e58479f2450be6"
  tables/beta.bin: "96b6348da20dc9ce1cb0e9720750be78c19097298408bffbfb002f6af1e9e45d"
  tables/beta.yaml: "4be0a8373baf2f3752cd44298d278a3feb0476baea9ffe2b3e45282565b517b9"
  tables/camera.bin: "2d62300ef258f80d337e462524474dbcd6cb7a6a159fc2705dfec7bba9c0862a"
  tables/camera.yaml: "3d602a722b7c0ea91633df375f316e166ce915edded7ab9a97f0c20562b25e9c"
  tables/counts.bin: "5ad217d639556d1127d25523e969e7ed730cea47db81fb22b6b760a05ac8c5d3"
  tables/counts.yaml: d75a629f5855b630b1227b0f372c8d108f0487e5751ac8dc94fbf111a4acd3ff
  tables/detection.bin: "6af4dad6826812932cc9f3a184c810a81b47927d8cb537d2600704ba1b3eea5f"
  tables/detection.yaml: dee735f4b6ffd739fdfe71750dbded63113f20bff120e521b7dea593f9b4630f
  tables/edge.bin: ad0608b2173dcf02f16ac94f822f7daa4cfa2a95da645f366e95bb53183bf560
  tables/edge.yaml: "6c0c9f28f3537b86230173ec81ac418f66737144e22092cfd142b825ee2b3224"
  tables/error_radius.bin: "95f2ebd1259600cfec9782409f98b044c2287d151964c58296d961e053f85372"
  tables/error_radius.yaml: "8be8c613047823fb052683326fe78a34f2e114264794769a585aafb540162f37"
  tables/geometry.bin: bf1dffde4f9baf81146d0150d77e1121b581793407e6ecf41f34069f901613c9
  tables/geometry.yaml: "5c446d604503c0595ca1460ec928fb4b912955d42415fdd039a1dc3ed72a8249"
  tables/index.bin: fe7942fc92ef71a42597062649268c8bf9531d373eaf0a369c87893c70b8cc35
  tables/index.yaml: "13ef7d6cc5c5c2e9e628764a92f7365c9fb6148c0cf18173b1a6cbcc3093b9e0"
  tables/patterns.bin: "0ccb3b4cccef1d96b30aa1f560d83d26c844b85052286517e14f74fc2878cebe"
  tables/patterns.yaml: "91a432db5a683d8f4dcc41ff4489f87d32a23005d0c554b5c56f4a80a84997e1"
  tables/psf_fourier.bin: "54e9f8bdbb23ac87a872c4a53e3a96aa0083e05bb74d0a599162c9c4df8735e9"
  tables/psf_fourier.yaml: "003d73b435b2be6739c115dda6ba00d80bd6f0b835aeb777cae483738a1541d3"
  tables/search.bin: "6d4894e6eaadd3e60537bec01c4d0d0c8177a3feb0d21a67216668485e415367"
  tables/search.yaml: e110e79ffdb34be4b3344ad9ab0d11922d4958cdcc247d48533a9aab86440107
  telecommands.bin: "310e535d19069b24917294401fff1c58f816f70f2a043f3d28f2fe0b5add278e"
  telecommands.txt: e97c19b3f4c9b3c013dc85adf1186f438b99b01e81c5755e75f27d349d723f3f
