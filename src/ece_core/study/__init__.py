"""From a table to a result: comparisons of groups, classifiers and Weka. Internal."""
