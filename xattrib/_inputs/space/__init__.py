"""Space: grids, the areas of cells, and regions."""
