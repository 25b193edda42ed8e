"""What an estimator is: its base class, what it needs of a sample, and what it returns."""
