* .ic holds a node until the run starts, and .nodeset picks a side of a latch
r1 a 0 1k
c1 a 0 1p
.ic v(a)=2
e1 q 0 vol='tanh(3*v(p))'
r2 q p 1k
c2 p 0 1p
.nodeset v(p)=-1
.tran 10p 2n
.measure tran a find v(a) at=1n
.measure tran q find v(q) at=1n
* expect a 0.7357589 0.001
* expect q -0.994902 0.001
.end
