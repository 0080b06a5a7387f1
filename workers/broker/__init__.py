"""The broker: connecting to Valkey or Redis, and running an embedded one."""
