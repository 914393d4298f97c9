"""Arrays in, arrays out. Kernels are serial, release the GIL and never see xarray."""
