"""What a running job is given: processes, logs, workspaces, containers and toolchains."""
