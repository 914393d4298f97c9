"""One file for each model, with the few formulas that set it apart.

Every fitted model is a standard law of the reduced variate h = log(1 + ξz)/ξ, where z is a value's
residual. A model without a shape has h = z. Its file gives five functions:

`density(h, d, e)`
    A column's log density in h, and its two derivatives by h. The weight d is 1 for a value and 0
    for padding. The weight e is the same, except in a model of peaks.
`log_hazard(h)`
    log(-log F(h)), and its two derivatives.
`start(skewness, lowest)`
    A first guess of the shape, and the mean and the standard deviation of z under it, from the
    skewness and the least value of the standardised sample.
`variate(probability)` and `exceedance(h)`
    The h that is exceeded with this probability, and the reverse. These two are plain NumPy.
"""
