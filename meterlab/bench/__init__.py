"""The benchmark: line time, fairness, CPU, memory and recorder rows."""
