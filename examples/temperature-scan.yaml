# The Ising model across its transition, against Onsager's solution.
#   pepsbench run --cores 2 --configfile examples/temperature-scan.yaml
output: temperature-scan
sweeps:
  ising:
    states: ["ising:beta={beta}"]
    parameters:
      beta: {from: 0.30, to: 0.58, points: 15}
    chi: [8, 16]
    measure: [magnetization, energy, correlation_length]
