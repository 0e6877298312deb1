"""A rival program that deals the cities out in turn."""

import sys

cities = range(2, 52)
m = int(sys.argv[2])
for salesman in range(m):
    print(*cities[salesman::m])
