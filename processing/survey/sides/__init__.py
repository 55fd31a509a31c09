"""What stands beside a route, as the table of floors that keeps a swinging conductor clear of it."""
