"""Studies as jobs of Ray's Jobs API, for a cluster that shares no disk with the laptop."""
