"""Running a plan. One coordinator and one worker loop serve both local processes and MPI ranks."""
