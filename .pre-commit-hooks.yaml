# It runs on every commit, since pre-commit does not tell a hook of a deleted certificate.
- id: hindsight-check
  name: Re-check Hindsight proofs
  description: Fails if a model has no certificate, or one that is stale, vacuous or not safe.
  language: script
  entry: scripts/pre-commit
  args: [--strict, .]
  pass_filenames: false
  always_run: true
