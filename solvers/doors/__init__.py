"""What `app`, `workers` and the client use of `solvers`, beside `solvers.errors`. None of it is public."""
