# Writes survey_data.csv (synthetic) and survey_values.csv. Run from this folder: Rscript survey.R
# Made with survey 4.1.1, emmeans 1.8.4.1 and survival 3.5.3.
library(survey)
library(emmeans)
library(splines)
set.seed(2027)

# Ten strata of two or three clusters. The clusters' labels repeat from stratum to stratum.
psus <- data.frame(stratum = rep(1:10, c(2, 2, 3, 2, 2, 2, 3, 2, 2, 2)))
psus$psu <- ave(psus$stratum, psus$stratum, FUN = seq_along)
unit <- rep(seq_len(nrow(psus)), sample(10:26, nrow(psus), replace = TRUE))
d <- psus[unit, ]
n <- nrow(d)
d$sex <- sample(c("F", "M"), n, replace = TRUE)
d$age <- sample(12:80, n, replace = TRUE)
d$area <- sample(c("city", "farm", "town"), n, replace = TRUE, prob = c(0.5, 0.2, 0.3))
d$area[unit %in% c(1, 6, 7) & d$area == "farm"] <- "city"  # so that the subpopulation misses some clusters
d$flow <- signif(exp(rnorm(n, sd = 0.5)), 3)
d$weight <- round(1000 * exp(rnorm(n, sd = 0.5)) / ifelse(d$area == "farm", 3, 1))
d$times <- sample(0:3, n, replace = TRUE)
noise <- rnorm(nrow(psus), sd = 0.3)[unit] + rnorm(n, sd = ifelse(d$area == "farm", 1.1, 0.7))
y <- exp(-1.2 + 0.7 * (d$area == "farm") + 0.2 * (d$sex == "M") + 0.01 * d$age + noise) * d$flow
limit <- sample(c(0.3, 0.4), n, replace = TRUE)
d$censored <- y < limit
d$value <- signif(pmax(y, limit), 3)
d$value_with_gaps <- ifelse(unit == 10 | runif(n) < 0.05, NA, d$value)  # One cluster has no result at all.
d$censored_with_gaps <- d$censored & !is.na(d$value_with_gaps)
write.csv(d, "survey_data.csv", row.names = FALSE, na = "")

rows <- list()
keep <- function(what, values) rows[[length(rows) + 1]] <<- data.frame(what, value = sprintf("%.12g", unlist(values)))
keep_fit <- function(what, fit) {
  keep(paste(what, "params"), c(coef(fit), log(fit$scale)))
  keep(paste(what, "bse"), sqrt(diag(fit$var)))
}
tight <- survreg.control(rel.tolerance = 1e-13, maxiter = 200)
d$s <- Surv(d$value, !d$censored, type = "left")
d$gaps <- Surv(d$value_with_gaps, !d$censored, type = "left")

design <- svydesign(~psu, strata = ~stratum, weights = ~weight, data = d, nest = TRUE)
surveyed <- function(formula, design) svysurvreg(formula, design, dist = "lognormal", control = tight)
keep_fit("regression", surveyed(s ~ area + sex + age, design))
keep_fit("constant", surveyed(s ~ 1, design))
keep_fit("subpopulation", surveyed(s ~ 1, subset(design, area == "farm")))
keep_fit("subpopulation regression", surveyed(s ~ area + age, subset(design, area != "city")))
keep_fit("gaps", surveyed(gaps ~ sex, subset(design, !is.na(value_with_gaps))))
keep_fit("weights alone", surveyed(s ~ sex, svydesign(~1, weights = ~weight, data = d)))
keep_fit("no clusters", surveyed(s ~ sex, svydesign(~1, strata = ~stratum, weights = ~weight, data = d)))
keep_fit("no weights", surveyed(s ~ sex, svydesign(~psu, strata = ~stratum, weights = ~ I(1 + 0 * age), data = d, nest = TRUE)))
keep_fit("survey offset", surveyed(s ~ sex + offset(log(flow)), design))
keep("degrees of freedom", c(degf(design), degf(subset(design, area == "farm"))))

fitted <- function(formula) do.call(survreg, list(formula, quote(d), dist = "lognormal", control = quote(tight)))
fit <- fitted(s ~ age + offset(log(flow)))
keep_fit("offset", fit)
keep("offset loglik", fit$loglik[2])
keep_fit("offset alone", fitted(s ~ offset(log(flow))))
keep_fit("frequencies", survreg(s ~ age, d[d$times > 0, ], weights = times, dist = "lognormal", control = tight))
keep("sigma_by ratio", 2 * (fitted(s ~ area + strata(area))$loglik[2] - fitted(s ~ area)$loglik[2]))

for (name in c("additive", "interaction", "spline")) {
  formula <- switch(name,
    additive = s ~ area + sex + age, interaction = s ~ area * sex + area:age + log(flow), spline = s ~ area + bs(age, df = 4)
  )
  means <- emmeans(fitted(formula), "area")
  keep(paste(name, "means"), summary(means)[c("emmean", "SE")])
  keep(paste(name, "differences"), summary(pairs(means))[c("estimate", "SE")])
}
keep("cells", summary(emmeans(fitted(s ~ area * sex + age), c("sex", "area"), at = list(age = 30)))$emmean)

# With nothing censored, the calibrated comparisons are exactly Tukey and Kramer's.
few <- head(d, 40)
exact <- pairs(emmeans(lm(log(value) ~ area + age, few), "area"))
keep("tukey", cbind(confint(exact)[c("lower.CL", "upper.CL")], summary(exact)["p.value"]))
write.csv(do.call(rbind, rows), "survey_values.csv", row.names = FALSE, quote = FALSE)
