"""Pure functions on arrays: estimators of entropy and dependence, and their tests."""
