"""Drawing feasible candidates: by a storage policy, or as a few moves from a given one."""
