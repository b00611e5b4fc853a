* a DC sweep of a parameter builds a circuit for each point
.param r=1k
i1 0 a 1m
r1 a 0 r
.dc r lin 3 1k 3k
.measure dc a find v(a) at=2.5k
* expect a 2.5 0.001
.end
