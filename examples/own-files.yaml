# The energy of your own J1-J2 states against χ, by three methods. Put the files in states/.
#   pepsbench run --cores 2 --configfile examples/own-files.yaml
output: own-files
sweeps:
  energies:
    states: [{source: "states/*", rotated: true}]
    model: "j1j2:j2=0.5"
    chi: [4, 8, 16]
    methods: [ctmrg-c4v, ctmrg, vumps]
    measure: [energy, magnetization]
