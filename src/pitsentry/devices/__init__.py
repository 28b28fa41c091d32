"""Instruments: wire protocols, calibration maths and simulators."""
