"""The parts of an antenna array that are private. `hankelbit.geometry` has the public classes."""
