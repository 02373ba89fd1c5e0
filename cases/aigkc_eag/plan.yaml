# Two ABC buffers, each with a yearly refit of the assessment. See docs/mse.md.
#   gmacspy fit .
#   gmacspy mse plan.yaml
format_version: 1
years: 10
replicates: 10    # enough to see it work; a decision needs 100 or more
seed: 1
truths:
  base: {run: results/eag, recruitment: resample}
procedures:
  closed: {estimator: truth, catch: none}
  buffer_25: {estimator: refit, catch: abc, buffer: 0.75}    # ABC = 0.75 OFL
  buffer_10: {estimator: refit, catch: abc, buffer: 0.90}
