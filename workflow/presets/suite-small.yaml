# Two problems of each family.
experiments:
  suite: {tier: small, methods: all, repeats: 1}
