# Two-stage least squares in R, with the covariates of peers' peers as instruments. Try:
#   simlab run --plugin examples/tsls.R:iv estimator=tsls

iv <- function(sample, powers = 2) {
  lagged <- sample$lag(sample$x)
  exogenous <- cbind(1, sample$x, lagged)
  instruments <- exogenous
  for (power in 2:powers) {
    lagged <- sample$lag(lagged)
    instruments <- cbind(instruments, lagged)
  }
  regressors <- cbind(sample$lag(sample$y), exogenous)
  projected <- qr(qr.fitted(qr(instruments), regressors))
  weights <- backsolve(qr.R(projected), t(qr.Q(projected)))
  coefficients <- drop(weights %*% sample$y)
  scores <- t(weights) * drop(sample$y - regressors %*% coefficients)
  names(coefficients) <- c(
    "peer", "intercept", paste0("own[", sample$names, "]"), paste0("context[", sample$names, "]")
  )
  list(values = coefficients, covariance = crossprod(scores))
}
