"""Runs in a process that the worker can lose and replace.

A worker starts a fork server: a fresh interpreter, which has never seen MPI and may therefore fork. The fork
server forks a child to do the runs, and another whenever that child has died.
"""
