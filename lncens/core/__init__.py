"""The numerical core: likelihoods, solvers and samplers for censored normal data.

Everything here works on arrays of logarithms, so "normal" in this package is "lognormal" to the user. The formulas are
set out in docs/mathematics.md. Start with `likelihood`, and then read `newton`, `target` and `sampling`.

Data
----
A row is a pair of ends (low, high). They are equal for an *exact* row (a detect). For "<" low is -inf, and for ">" high
is inf; such a range is a *half-line*. A *cell* is a half-line or a finite interval in which censored rows lie. A row's
*anchor* is one number that represents it: its exact value, its finite end, or its interval's midpoint. A row is
*bounded* if both of its ends are finite.

Parameters
----------
theta is (beta / sigma, 1 / sigma). Without covariates its two entries are called delta = mu / sigma and h = 1 / sigma.
Regressions with several spreads use phi, which holds the coefficients and then the log sigmas. Other models define
their parameters in their own modules. A *target* is the function of the parameters that a limit or a test is about.
Written as functions, Phi(z) and pdf(z) are the standard normal distribution function and density.

Derivatives
-----------
A method called `terms` returns the log-likelihood, its gradient and its negative Hessian (the observed information).
`by_x` is a first derivative with respect to x. For a function of one variable, `slope` is the first derivative and
`curvature` is minus the second. Log-likelihoods omit additive constants.

Shapes
------
A bootstrap fits thousands of samples at once, as a *batch*. The last axis of an array usually runs over them. B is the
number of samples, n of rows, K of cells, d of parameters and p of coefficients. G is the number of grid points or of
groups, J of groups in a censoring design, and Q of quadrature nodes.

Floors such as np.maximum(x, 1e-12) or 1e-300 only guard against division by zero and the logarithm of zero.
"""
