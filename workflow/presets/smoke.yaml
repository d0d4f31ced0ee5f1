# Every figure in seconds, to test the pipeline. The sizes are too small to judge the paper.
states:
  heisenberg: "j1j2:j2=0,D=2"
  frustrated: "j1j2:j2=0.5,D=2"

experiments:
  free_energy: &sweep
    states: [heisenberg, frustrated]
    chi: [3, 5, 7]
    boundary: &boundary {independent_up_to: 5, max_iterations: 150}
    reference: &reference {chi: 16}
  convergence: {state: frustrated, chi: [3, 5], start: [random, gaussian], max_iterations: 12}
  energy_error: {state: frustrated, chi: [3, 5, 7], reference: *reference, max_iterations: 150}
  energy: *sweep
  window_size: {state: frustrated, chi: [3, 5, 7], windows: [1, 2, 4]}
  structure_factor:
    states: [heisenberg, frustrated]
    chi: [3, 5]
    window: 4
    reference: {chi: 16}
    boundary: *boundary
  multi_row: {chi: 4, max_iterations: 12, tol: 1.0e-9}
  critical: {chi: 6, iterations: 12}
  stability:
    scans: [{chi: 4, temperatures: 2, refine: [{lowest: 1, highest: 1.05, temperatures: 2}]}]
    power_iterations: 10
    vumps_iterations: 4
  brillouin_zone: {states: [frustrated], chi: 7, window: 4, points: 8}
  gradient: {state: heisenberg, j2: 0.5, chi: [3, 7], windows: [2, 4]}
  time_to_accuracy: {states: [frustrated], chi: 7, tol: 1.0e-8, max_iterations: 60}
