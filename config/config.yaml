# The study of Tran, Geller, Lehmann and Kaiser (arXiv:2312.17217), and a forecast for the halo.
# These are the defaults, and a config is laid over them: deleting a line changes nothing.
# To drop a body, target, ensemble, encounter, search or force, set it to null.
# config/README.md in the pbh-flyby repository lists every key.

ephemeris:
  source: bundled # bundled | horizons | spk
  epoch: 2023-10-14 # TDB; the simulation's t = 0
  url: https://ssd.jpl.nasa.gov/api/horizons.api
  kernels: [] # .bsp files, for spk
  split_moon: false # true makes Earth and the Moon two bodies
  bodies: # NAIF ids and DE440's GM; each planet is merged with its moons
    Sun: {id: 10, gm_km3_s2: 132712440041.27942}
    Mercury: {id: 1, gm_km3_s2: 22031.868551}
    Venus: {id: 2, gm_km3_s2: 324858.592}
    Earth: {id: 3, gm_km3_s2: 403503.235625}
    Mars: {id: 4, gm_km3_s2: 42828.375816}
    Jupiter: {id: 5, gm_km3_s2: 126712764.1}
    Saturn: {id: 6, gm_km3_s2: 37940584.8418}
    Uranus: {id: 7, gm_km3_s2: 5794556.4}
    Neptune: {id: 8, gm_km3_s2: 6836527.10058}
    Pluto: {id: 9, gm_km3_s2: 975.5}
    Ceres: {id: 2000001, gm_km3_s2: 62.628889}
    Vesta: {id: 2000004, gm_km3_s2: 17.288233}

observations:
  span_yr: 20
  targets: # ranged from Earth; an entry of another name is an instrument, and needs its `body`
    Mercury: {cadence_d: 20, sigma_m: 10}
    Venus: {cadence_d: 20, sigma_m: 10}
    Mars: {cadence_d: 40, sigma_m: 0.1}

ensembles:
  paper: # Section IV: one speed, from all directions alike
    samples: 262144
    shard_size: auto # or the number of flybys in one job
    seed: 0
    engine: linear # linear | whfast | ias15
    base_mass_g: 1e27
    speed_km_s: 200
    start_distance_au: [300, 700]
    target_radius_au: 50
  halo: # the standard halo seen from the moving Sun, with perihelia at any time
    sampler: halo
    halo:
      v0_km_s: 238
      escape_km_s: 544
      sun_velocity_km_s: [116.68, -38.80, 218.30] # ecliptic J2000
      aimed_share: 0.25 # of the samples pass close by Earth or a target, for the lightest PBHs

encounters:
  benchmark: # Section III; beta_rad = 0 passes on the +x side, as the paper's figures do
    mass_g: 1e21
    r0_au: 450
    theta_rad: 0
    phi_rad: 0
    alpha_rad: 0.0044444444444
    beta_rad: 0
    speed_km_s: 200

fit:
  tail_fraction: 0.05 # the loudest share of the flybys, to which the power law is fitted
  gamma: fitted # or a number; the paper has -1.68

rates:
  density_gev_cm3: 0.4
  thresholds: [1, 1e-2, 1e-3, 1e-4] # on q_fom
  snr_thresholds: [5] # on the signal-to-noise ratio after the refit
  mass_range_g: [1e14, 1e26]
  lognormal_width: 1 # in ln M

refit: # an ephemeris fit adjusts these, and so absorbs part of a flyby
  states: [Mercury, Venus, Earth, Mars]
  masses: [Sun, Ceres, Vesta]
  belt: de440 # the masses of 341 more asteroids, under priors; de440 | none | your own CSV
  belt_scale: 1 # multiplies the width of each of those priors
  forces: # each is free, unless it has a `prior`; null drops one, and `forces: null` drops all
    solar_j2: {}
    solar_gm_rate: {}
    asteroid_ring: {}
    kuiper_ring: {}
    lunar_tide: {} # only if the Moon is ranged

searches: # the two cases of the paper's appendix
  mock_1e23:
    mock: {encounter: benchmark, mass_g: 1e23, noise_seed: 0}
    refit: {states: [], masses: all, belt: none, forces: null}
    templates: 4096
  mock_1e27:
    mock: {encounter: benchmark, mass_g: 1e27, noise_seed: 0}
    refit: {states: [], masses: all, belt: none, forces: null}
    templates: 4096
