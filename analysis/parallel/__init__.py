"""What more cores give a run: the speed-up, and the controls that it is held against."""
