"""The local archive of samples: one SQLite file a bridge and UTC day, holding each sample once, as sent."""
