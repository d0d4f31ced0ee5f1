# The standard suite: every installed method on every problem. See docs/suite.md.
experiments:
  suite: {tier: full, methods: all}
