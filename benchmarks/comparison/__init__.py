"""The paper's evaluation and today's peers: python -m benchmarks.comparison"""
