"""`twin import`: from a planner's spreadsheet to axes in the config."""
