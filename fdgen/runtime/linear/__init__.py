"""Linear systems. A `factor_` function takes a matrix, and gives a function from residuals to corrections."""
