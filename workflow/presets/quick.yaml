# The default: the paper's states at smaller χ, in a few minutes on two cores.
states:
  heisenberg: "j1j2:j2=0,D=5"
  frustrated: "j1j2:j2=0.5,D=5"

experiments:
  free_energy: &sweep
    states: [heisenberg, frustrated]
    chi: [10, 20, 30, 40]
    boundary: &boundary {tol: 1.0e-7, max_iterations: 300}
    reference: &reference {chi: 150}
  convergence:
    state: frustrated
    chi: [4, 8, 12]
    start: [random, gaussian]
    tol: 1.0e-8
    max_iterations: 200
  energy_error: {state: frustrated, chi: [10, 20, 30], reference: *reference, max_iterations: 300}
  energy: {<<: *sweep, two_row_up_to: 20}
  window_size:
    state: frustrated
    chi: [6, 10, 14, 20, 30]
    windows: [1, 2, 4, 7, 10, 14]
    tol: &sum_tol 1.0e-4
  structure_factor:
    states: [heisenberg, frustrated]
    chi: [10, 20, 30]
    window: 10
    tol: *sum_tol
    reference: {chi: 60}
    boundary: *boundary
  multi_row: {chi: 24, tol: 1.0e-9, max_iterations: 60}
  critical: {chi: 24, iterations: 50}
  stability:
    scans: [{chi: 16, temperatures: 5, refine: [{lowest: 0.99, highest: 1.015, temperatures: 6}]}]
    power_iterations: 100
    vumps_iterations: 40
  brillouin_zone: {states: [heisenberg, frustrated], chi: 14, window: 10, points: 32}
  gradient: {state: frustrated, j2: 0, chi: [10, 20, 30], windows: [2, 6], tol: 1.0e-5}
  time_to_accuracy: {states: [frustrated], chi: [10, 16, 24], tol: 1.0e-7, max_iterations: 150}
