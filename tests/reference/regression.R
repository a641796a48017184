# Writes regression_data.csv (synthetic) and regression_values.csv. Run from this folder: Rscript regression.R
library(survival)
library(nlme)
set.seed(2026)

n <- 72
d <- data.frame(well = rep(1:18, each = 4), zone = rep(c("a", "b", "c"), each = 24), depth = round(runif(n, 5, 40), 1))
d$wet <- rep(c("no", "yes"), 36)
noise <- rnorm(18, sd = 0.6)[d$well] + rnorm(n, sd = ifelse(d$zone == "c", 0.9, 0.7))
d$value <- y <- signif(exp(0.5 * (d$zone == "b") - 0.02 * d$depth + 0.4 * (d$wet == "yes") + noise), 3)
limit <- sample(c(0.4, 0.6, 1), n, replace = TRUE)
cuts <- c(0, 0.3, 0.6, 3, Inf)
slot <- findInterval(y, cuts)
ends <- list(
  left = cbind(ifelse(y < limit, 0, y), pmax(y, limit)),
  right = cbind(pmin(y, 1.5), ifelse(y > 1.5, Inf, y)),
  mixed = cbind(ifelse(slot == 3, y, cuts[slot]), ifelse(slot == 3, y, cuts[slot + 1]))
)
for (name in names(ends)) d[paste0(name, c("_low", "_high"))] <- ends[[name]]
write.csv(d, "regression_data.csv", row.names = FALSE)

rows <- list()
keep <- function(response, what, values) {
  rows[[length(rows) + 1]] <<- data.frame(response, what, value = sprintf("%.12g", as.vector(values)))
}
tight <- survreg.control(rel.tolerance = 1e-13, maxiter = 200)
for (name in names(ends)) {
  low <- ends[[name]][, 1]
  high <- ends[[name]][, 2]
  d$s <- Surv(ifelse(low == 0, NA, low), ifelse(is.finite(high), high, NA), type = "interval2")
  fitted <- function(formula, ...) survreg(formula, d, dist = "lognormal", control = tight, ...)
  ratio <- function(larger, smaller) 2 * (fitted(larger)$loglik[2] - fitted(smaller)$loglik[2])

  fit <- fitted(s ~ zone + wet + depth, model = TRUE)
  keep(name, "loglik", fit$loglik)
  keep(name, "ratios", c(ratio(s ~ zone + wet + depth, s ~ wet + depth), ratio(s ~ zone + wet + depth, s ~ zone + depth),
                         ratio(s ~ zone + wet + depth, s ~ zone + wet)))
  keep(name, "interaction ratios", c(ratio(s ~ zone + wet, s ~ wet), ratio(s ~ zone + wet, s ~ zone),
                                     ratio(s ~ zone * wet, s ~ zone + wet)))
  keep(name, "fitted", fit$linear.predictors)
  keep(name, "deviance", residuals(fit, type = "deviance"))
  if (name == "mixed") {
    # In survival 3.5.3 an interval's score for the log scale has the wrong sign: the scores add up to 16, and not to 0.
    # So its sandwich is wrong for intervals, and this one is built from the mended scores.
    parts <- residuals(fit, type = "matrix")
    scores <- cbind(model.matrix(fit) * parts[, "dg"], parts[, "ds"] * ifelse(d$s[, 3] == 3, -1, 1))
    stopifnot(abs(colSums(scores)) < 1e-8)
    keep(name, "clustered bse", sqrt(colSums((rowsum(scores, d$well) %*% vcov(fit))^2)))
  } else {
    fit <- survreg(s ~ zone + wet + depth + cluster(well), d, dist = "lognormal", control = tight)
    keep(name, "clustered bse", sqrt(diag(vcov(fit))))
  }
  fit <- fitted(s ~ zone + depth + strata(zone))
  keep(name, "strata params", c(coef(fit), log(fit$scale)))
  keep(name, "strata bse", sqrt(diag(vcov(fit))))
  keep(name, "strata loglik", fit$loglik)
  fit <- survreg(s ~ zone + depth + strata(zone) + cluster(well), d, dist = "lognormal", control = tight)
  if (name != "mixed") keep(name, "strata clustered bse", sqrt(diag(vcov(fit))))
}

# survdiff takes right-censored data, so nondetects are flipped.
keep("left", "peto", survdiff(Surv(100 - left_high, left_low > 0) ~ zone, d, rho = 1)$chisq)
keep("right", "peto", survdiff(Surv(right_low, is.finite(right_high)) ~ zone, d, rho = 1)$chisq)

fit <- lme(log(value) ~ zone + wet + depth, d, ~ 1 | well, method = "ML", control = lmeControl(msTol = 1e-14, tolerance = 1e-12))
keep("value", "lme", c(fixef(fit), sqrt(getVarCov(fit)[1]), fit$sigma, logLik(fit) - sum(log(y))))
keep("value", "lme effects", ranef(fit)[, 1])
write.csv(do.call(rbind, rows), "regression_values.csv", row.names = FALSE, quote = FALSE)
