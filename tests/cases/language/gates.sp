* gates, polynomials of two inputs, and forms controlled by a current
va a 0 1
vb b 0 3
ra a 0 1k
e1 c 0 and(2) a 0 b 0 0,0 4,8
e2 d 0 nand(2) a 0 b 0 0,8 4,0
e3 e 0 or(2) a 0 b 0 0,0 4,8
g4 0 f nor(2) a 0 b 0 0,8m 4,0
rf f 0 1k
e5 g 0 poly(2) a 0 b 0 1 1 1 1 1 1
f6 0 h poly(1) va 0 0 1k
rh h 0 1k
h7 i 0 pwl(1) va -2m,4 0,0
h8 j 0 va 1k abs=1 scale=3
e9 k 0 pwl(1) a 0 delta=0.4 0,0 1,0 2,1
g10 b l vcr npwl(1) a 0 0,1k 2,3k
rl l 0 1k
.tran 1n 2n
.measure tran c find v(c) at=1n
.measure tran d find v(d) at=1n
.measure tran e find v(e) at=1n
.measure tran f find v(f) at=1n
.measure tran g find v(g) at=1n
.measure tran h find v(h) at=1n
.measure tran i find v(i) at=1n
.measure tran j find v(j) at=1n
.measure tran k find v(k) at=1n
.measure tran l find v(l) at=1n
* expect c 2 0.001
* expect d 6 0.001
* expect e 6 0.001
* expect f 2 0.001
* expect g 18 0.001
* expect h 1 0.001
* expect i 2 0.001
* expect j 3 0.001
* expect k 0.1 0.001
* expect l 1 0.001
.end
