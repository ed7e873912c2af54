"""Scoring, training and applying classifiers."""
