# Writes ucls_data.csv (synthetic) and ucls_values.csv. Run from this folder: Rscript ucls.R
# It was run with EnvStats 3.1.0, boot, nortest and survival. EnvStats' own Kaplan-Meier mean is not used, because it
# counts the nondetects at the lowest limit as detects, which changes the standard error.
suppressPackageStartupMessages(library(EnvStats))
library(boot)
library(nortest)
library(survival)

set.seed(1)
censor <- function(name, x, limits) data.frame(sample = name, value = pmax(signif(x, 3), limits), censored = signif(x, 3) < limits)
data <- rbind(
  censor("short", rgamma(13, 2), 0),
  censor("long", rlnorm(56), 0),
  censor("one limit", rlnorm(24), 0.6),
  censor("three limits", rgamma(45, 1.5), c(0.3, 0.8, 1.5))
)
write.csv(data, "ucls_data.csv", row.names = FALSE)

upper <- function(fit) fit$interval$limits[["UCL"]]
# Flipping the values makes them right-censored. Any mass under the lowest detect goes to the lowest value.
kaplan_meier <- function(x, censored) {
  top <- max(x) + 1
  end <- top - min(x)
  fit <- survfit(Surv(top - x, !censored) ~ 1)
  found <- summary(fit, rmean = end)$table
  m <- sum(!censored)
  mass <- -diff(c(1, fit$surv, 0))
  list(
    mean = top - found[["rmean"]],
    sd = sqrt(sum(mass * (c(fit$time, end) - found[["rmean"]])^2)),
    variance = found[["se(rmean)"]]^2 * m / (m - 1)
  )
}
# The mean and its variance.
estimate <- function(d, rows = seq_len(nrow(d))) {
  x <- d$value[rows]
  if (!any(d$censored[rows])) return(c(mean(x), var(x) / length(x)))
  km <- kaplan_meier(x, d$censored[rows])
  c(km$mean, km$variance)
}
# Values with a given mean and SD, since Land's limit depends on nothing else.
with_moments <- function(n, mean, sd) mean + sd * as.vector(scale(seq_len(n)))

values <- do.call(rbind, lapply(split(data, data$sample), function(d) {
  x <- d$value
  n <- length(x)
  moments <- estimate(d)
  if (any(d$censored)) {
    km <- kaplan_meier(x, d$censored)
    shape <- (km$mean / km$sd)^2
    student <- km$mean + qt(0.95, n - 1) * sqrt(km$variance)
    logs <- kaplan_meier(log(x), d$censored)
    for_land <- exp(with_moments(n, logs$mean, logs$sd))
  } else {
    shape <- egamma(x, method = "bcmle")$parameters[["shape"]]
    student <- t.test(x, alternative = "less")$conf.int[2]
    for_land <- x
  }
  # The upper end of a 90% interval is a one-sided 95% limit.
  resampled <- boot(d, estimate, R = 20000)
  limits <- boot.ci(resampled, 0.9, c("perc", "bca", "stud"), L = empinf(resampled, type = "jack"))
  detects <- x[!d$censored]
  # EnvStats' own gamma limits, given the mean and the shape.
  gamma_limit <- function(f) f(rep(moments[1], n), shape, "given", "upper", 0.95)$limits[["UCL"]]
  found <- c(
    "t" = student,
    "gamma-approximate" = gamma_limit(EnvStats:::ci.gamma.chisq.approx),
    "gamma-adjusted" = gamma_limit(EnvStats:::ci.gamma.chisq.adj),
    "chebyshev" = moments[1] + sqrt(19 * moments[2]),
    "h" = upper(elnormAlt(for_land, ci = TRUE, ci.type = "upper", ci.method = "land")),
    "bootstrap-percentile" = limits$percent[5],
    "bootstrap-bca" = limits$bca[5],
    "bootstrap-t" = limits$student[5],
    "normal Shapiro-Wilk" = shapiro.test(detects)$statistic[[1]],
    "normal Lilliefors" = lillie.test(detects)$statistic[[1]],
    "lognormal Shapiro-Wilk" = shapiro.test(log(detects))$statistic[[1]],
    "lognormal Lilliefors" = lillie.test(log(detects))$statistic[[1]]
  )
  data.frame(sample = d$sample[1], figure = names(found), value = unname(found))
}))
write.csv(values, "ucls_values.csv", row.names = FALSE)
