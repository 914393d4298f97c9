"""Intervals for the ratio of x events among n factual values to y among m counterfactual ones.

Each method is a module with `fill(outcomes, rate, z, out)`. A row of `outcomes` is (x, n, y, m),
with n and m positive. `rate` is the error rate of each bound, and `z` its normal quantile. A row of
`out` is laid out as `xattrib._kernels.intervals` says, and starts as "no interval".
"""
