"""File access that `OneBitData.save` and `load` need, and that `hankelbit.io` builds on."""
