"""The Python and Node.js of this machine: finding a version, and giving a job a copy of its own."""
