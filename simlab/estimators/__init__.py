"""The built-in estimators, one module or package each."""
