"""Benchmarks; `make bench` runs them. Nothing here is a test."""

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
