"""Look for designs on which an estimator misses the truth and gives no warning."""
