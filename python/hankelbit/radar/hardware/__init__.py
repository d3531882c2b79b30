"""Boards, waveforms and calibrations, and the frames that they would give."""
