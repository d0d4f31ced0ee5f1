# What each shortcut of symmetric CTMRG saves.
#   pepsbench run --cores 2 --configfile examples/variants.yaml
output: variants
sweeps:
  shortcuts:
    states: ["j1j2:j2=0.5,D=3"]
    chi: [9, 18, 36]
    methods:
      - {method: ctmrg-c4v, label: all shortcuts}
      - {method: ctmrg-c4v, options: {accelerate: false}, label: not accelerated}
      - {method: ctmrg-c4v, options: {parity: false}, label: without parity}
      - {method: ctmrg-c4v-eigh, label: full diagonalisation}
