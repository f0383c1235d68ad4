"""What outlasts a run: the job cache, the history of costs, and the journal of irreversible acts."""
