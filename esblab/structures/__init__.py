"""Updating a finite-element model: its modes, their misfit, a local search, and in bound/ the proof."""
