"""Tests of a language: audits of its domains, expected results and random programs."""
