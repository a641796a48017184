# Writes gehan_values.csv from ucls_data.csv (synthetic). Run from this folder: Rscript gehan.R
# It was run with EnvStats 3.1.0.
suppressPackageStartupMessages(library(EnvStats))
samples <- split(read.csv("ucls_data.csv"), ~sample)
pairs <- list(c("one limit", "three limits"), c("three limits", "short"), c("long", "one limit"))
values <- do.call(rbind, lapply(pairs, function(names) {
  x <- samples[[names[1]]]
  y <- samples[[names[2]]]
  found <- twoSampleLinearRankTestCensored(x$value, x$censored, y$value, y$censored, test = "gehan", variance = "permutation")
  data.frame(first = names[1], second = names[2], z = found$statistic[["z"]])
}))
write.csv(values, "gehan_values.csv", row.names = FALSE)
