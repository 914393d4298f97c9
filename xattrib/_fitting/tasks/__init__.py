"""What is done to one batch of cells: named arrays in, kernels called, named arrays out.

Tasks go into dask graphs, so each is a small frozen record of its settings.
"""
