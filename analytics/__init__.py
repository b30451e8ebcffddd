"""Pure engineering: arrays in, frozen results out. Opens no file or socket and reads no clock."""
