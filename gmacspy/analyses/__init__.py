"""Runs of a model, and the analyses that are made of many."""
