"""On a command's PYTHONPATH, this gives the swarms, `ga` and `aco` the revision of the earlier releases.

Their results have changed only beside huge or tied distances. On the earlier releases' stores they must give
the same ids, routes and checkpoints as ever.
"""

from mtsp.algorithms.aco import Aco
from mtsp.algorithms.ga import Ga
from mtsp.algorithms.pso import Apso, Hapso

Apso.REVISION = Hapso.REVISION = Ga.REVISION = Aco.REVISION = 1
