"""The fault campaign: real servers, service and nodes, broken at random while numbered samples flow."""
