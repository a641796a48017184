# Writes survreg_data.csv (synthetic) and survreg_fits.csv. Run from this folder: Rscript survreg.R
library(survival)
library(splines)
set.seed(1989)

n <- 80
d <- data.frame(site = rep(c("a", "b", "c", "d"), length.out = n), flow = round(rlnorm(n), 3), day = sample(365, n))
y <- signif(exp(0.4 * (d$site == "b") - 0.3 * log(d$flow) + 0.5 * sin(d$day / 58) + rnorm(n, sd = 0.9)), 4)
limit <- sample(c(0.5, 0.8, 1.3), n, replace = TRUE)
d$flow[c(7, 31)] <- NA

ends <- function(name, low, high) {
  d[[paste0(name, "_low")]] <<- low
  d[[paste0(name, "_high")]] <<- high
}
ends("left", ifelse(y < limit, 0, y), pmax(y, limit))
ends("right", pmin(y, 2), ifelse(y > 2, Inf, y))
cuts <- c(0, 0.5, 0.9, 4, Inf)
slot <- findInterval(y, cuts)
ends("mixed", ifelse(slot == 3, y, cuts[slot]), ifelse(slot == 3, y, cuts[slot + 1]))
ends("grouped", cuts[slot], cuts[slot + 1])
ends("ragged", signif(y * runif(n, 0.5, 1), 4), signif(y * runif(n, 1.001, 2), 4))
ends("narrow", y, y * 1.0001)
ends("status", ifelse(y < limit * 1.5, 0, limit * 1.5), ifelse(y < limit * 1.5, limit * 1.5, Inf))
write.csv(d, "survreg_data.csv", row.names = FALSE)

# patsy's spelling, then R's.
formulas <- list(
  c("1", "1"),
  c("C(site) + np.log(flow)", "site + log(flow)"),
  c("C(site) * np.log(flow)", "site * log(flow)"),
  c("C(site) + bs(day, df=4)", "site + bs(day, df = 4)")
)
rows <- list()
for (name in c("left", "right", "mixed", "grouped", "ragged", "narrow", "status")) {
  low <- d[[paste0(name, "_low")]]
  high <- d[[paste0(name, "_high")]]
  response <- Surv(ifelse(low == 0, NA, low), ifelse(is.finite(high), high, NA), type = "interval2")
  for (formula in formulas) {
    fit <- survreg(as.formula(paste("response ~", formula[2])), d, dist = "lognormal",
                   control = survreg.control(rel.tolerance = 1e-13, maxiter = 200))
    rows[[length(rows) + 1]] <- data.frame(
      response = name, formula = formula[1], param = sprintf("%.12g", c(coef(fit), log(fit$scale))),
      bse = sprintf("%.12g", sqrt(diag(vcov(fit)))), llf = sprintf("%.12g", fit$loglik[2])
    )
  }
}
write.csv(do.call(rbind, rows), "survreg_fits.csv", row.names = FALSE, quote = 2)
