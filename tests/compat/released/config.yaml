preset: smoke
output: mine
checkpoint_seconds: 60
only: [free_energy, convergence, energy_error, energy, window_size, structure_factor, multi_row, critical,
  stability, brillouin_zone, gradient, time_to_accuracy]
cluster: {kind: local, workers: 1, memory: 2GB}
states:
  heisenberg: j1j2:j2=0,D=2
  frustrated: {source: state.npy, legs: suldr, tiling: periodic, rotated: true, j2: 0.5}
experiments:
  free_energy:
    states: [heisenberg, frustrated]
    chi: [3, 5, 7]
    boundary: {method: hybrid, tol: 1.0e-08, max_iterations: 150, seed: 0, independent_up_to: 5, seeded_method: vumps}
    reference: {chi: 16, method: auto, tol: 1.0e-08}
  convergence:
    state: frustrated
    chi: 7
    methods: [vumps, direct, hybrid]
    options:
      hybrid: {exchanges: 0}
    seeds: [0]
    start: random
    tol: 1.0e-10
    max_iterations: 60
  energy_error:
    state: frustrated
    chi: [3, 5, 7]
    reference: {chi: 16, method: auto, tol: 1.0e-08}
    method: direct
    tol: 1.0e-10
    max_iterations: 150
    seed: 0
    points_per_decade: 4
  energy:
    states: [heisenberg, frustrated]
    chi: [3, 5, 7]
    boundary: {method: hybrid, tol: 1.0e-08, max_iterations: 150, seed: 0, independent_up_to: 5, seeded_method: vumps}
    reference: {chi: 16, method: auto, tol: 1.0e-08}
    directional_up_to: 100
  window_size:
    operator: Sy
    momentum: [1.0, 1.0]
    tol: 1.0e-06
    state: frustrated
    chi: [3, 5, 7]
    windows: [1, 2, 4]
  structure_factor:
    operator: Sy
    momentum: [1.0, 1.0]
    tol: 1.0e-06
    states: [heisenberg, frustrated]
    chi: [3, 5]
    reference: {chi: 16, scheme: generating}
    window: 4
    schemes: [window, ctmrg, channel, generating]
    cost_up_to: 50
    boundary: {method: hybrid, tol: 1.0e-08, max_iterations: 150, seed: 0, independent_up_to: 5, seeded_method: vumps}
  multi_row: {chi: 4, temperature: 0.95, tol: 1.0e-09, max_iterations: 12, seed: 0}
  critical: {chi: 6, iterations: 12, seed: 0}
  stability:
    scans:
    - {chi: 4, temperatures: 3}
    lowest: 0.95
    highest: 1.05
    power_iterations: 10
    vumps_iterations: 4
    seed: 0
  brillouin_zone:
    states: [frustrated]
    chi: 7
    window: 4
    operator: Sy
    points: 8
    tol: 1.0e-05
  gradient:
    state: heisenberg
    j2: 0.5
    chi: [3, 7]
    windows: [2, 4]
    tol: 1.0e-07
  time_to_accuracy:
    states: [frustrated]
    chi: 7
    accuracy: 1.0e-10
    methods: null
    variants: []
    tol: 1.0e-08
    max_iterations: 60
    seed: 0
