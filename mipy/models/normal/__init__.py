"""Array numerics of normal models with missing cells. Missing is NaN, and columns are scaled."""
