"""The verbs that the command line and the DAGs share."""
