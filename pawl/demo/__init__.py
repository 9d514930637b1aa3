"""The sample market. Everything in it is made up, and it is the same whenever it is built."""
