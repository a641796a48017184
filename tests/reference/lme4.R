# Writes lme4_data.csv (synthetic) and lme4_fits.csv. Run it in this folder: Rscript lme4.R
library(lme4)
set.seed(1)
design <- function(name, shifts, between) {
  worker <- rep(seq_along(shifts), shifts)
  data.frame(case = name, worker, value = signif(exp(1 + rnorm(length(shifts), 0, between)[worker] + rnorm(length(worker), 0, 0.6)), 4))
}
data <- rbind(design("balanced", rep(3, 10), 0.7), design("unbalanced", c(1, 1, 2, 3, 5, 8, 1, 4), 1), design("strong", rep(2, 6), 3))
data <- rbind(data, data.frame(case = "no spread between", worker = rep(1:3, each = 3), value = c(1, 2, 4, 1.1, 2.1, 3.9, 0.9, 2, 4.2)))
fits <- do.call(rbind, lapply(split(data, data$case), function(d) {
  fit <- lmer(log(value) ~ 1 + (1 | worker), d, REML = FALSE, control = lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10)))
  data.frame(case = d$case[1], mu = fixef(fit)[[1]], between = as.data.frame(VarCorr(fit))$sdcor[1], within = sigma(fit),
             loglik = as.numeric(logLik(fit)), first_effect = ranef(fit)$worker[1, 1])
}))
write.csv(data, "lme4_data.csv", row.names = FALSE)
write.csv(fits, "lme4_fits.csv", row.names = FALSE)
