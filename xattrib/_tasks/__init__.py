"""What is done to one batch of cells: plain arrays in, kernels called, plain arrays out.

Tasks go into dask graphs, so each is a small frozen record of its settings. They import their
kernels when they run, which keeps numba out of `import xattrib` and out of a lazy call.
"""
