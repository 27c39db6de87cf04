"""The papers' own tables, recomputed with this package.

Each paper is a module here with a `TITLE` and a generator `reproduce(effort)` of `Row`s. `effort`
scales the number of simulated runs: 1 is the full reproduction, and tests pass a fraction.
"""
