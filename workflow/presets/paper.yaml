# The paper's sizes. Sections that repeat a setting by an anchor share those contractions.
states:
  heisenberg: "j1j2:j2=0,D=5"
  frustrated: "j1j2:j2=0.5,D=5"

experiments:
  free_energy: &sweep
    states: [heisenberg, frustrated]
    chi: [10, 20, 30, 40, 50, 70, 100, 150, 200]
    boundary: &boundary {independent_up_to: 200, tol: 1.0e-7, max_iterations: 300}
    reference: &reference {chi: 500, tol: 1.0e-7}
  convergence:
    state: frustrated
    chi: [16, 32, 64] # Powers of two: a rule that knows nothing of the state or the methods.
    start: [random, gaussian]
    tol: 1.0e-8
    max_iterations: 900
  energy_error:
    state: frustrated
    chi: [20, 40, 70]
    reference: *reference
    tol: 1.0e-9
    max_iterations: 300
    points_per_decade: 3
  energy: *sweep
  window_size:
    state: frustrated
    chi: [10, 20, 30, 40, 50]
    windows: [1, 2, 4, 7, 10, 14, 20, 28]
    tol: &sum_tol 1.0e-4
  structure_factor:
    states: [heisenberg, frustrated]
    chi: [10, 20, 30, 50, 70, 100]
    window: 10
    tol: *sum_tol
    reference: {chi: 150}
    boundary: *boundary
  multi_row: {chi: 50, max_iterations: 60}
  critical: {chi: 50, iterations: 50}
  stability:
    scans:
      - chi: 50
        temperatures: 11
        refine: &edges # Half the paper's step at both edges of the window.
          - {lowest: 0.9825, highest: 0.9975, temperatures: 25}
          - {lowest: 0.9975, highest: 1.0075, temperatures: 5}
          - {lowest: 1.0075, highest: 1.015, temperatures: 13}
      - {chi: 30, temperatures: 11, refine: *edges}
      - {chi: 20, temperatures: 11, refine: *edges}
  brillouin_zone: {states: [heisenberg, frustrated], chi: 30, window: 10, points: 48, tol: *sum_tol}
  gradient: {state: frustrated, j2: 0, chi: [10, 20, 30, 50], windows: [2, 4, 8], tol: 1.0e-5}
  time_to_accuracy:
    states: [frustrated]
    chi: [10, 20, 40]
    tol: 1.0e-7
    max_iterations: 500
    variants:
      - {method: ctmrg-c4v, options: {parity: false, single_precision: false, accelerate: false}}
      - {method: ctmrg-c4v-qr, options: {parity: false, single_precision: false, accelerate: false}}
