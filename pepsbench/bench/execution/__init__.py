"""From a case to its shard: planning the tasks, running one, and keeping what it gives."""
