* C is dQ/dV, Q is the charge, and L is dPhi/dI
v1 a 0 pwl(0 0 2n 2)
c1 a 0 c='1p*(1+v(a))'
c2 a 0 q='1p*v(a)*v(a)'
c3 a 0 c='1p*v(a)' ctype=1
g1 a 0 vccap pwl(1) a 0 0,1p 2,5p
i1 0 b pwl(0 0 2n 2)
l1 b 0 l='1n*(1+v(a))'
i2 0 c pwl(0 0 2n 2)
l2 c 0 poly 1n 2n
.option method=gear
.tran 5p 2n
.measure tran c1 find i(c1) at=1n
.measure tran c2 find i(c2) at=1n
.measure tran c3 find i(c3) at=1n
.measure tran g1 find i(g1) at=1n
.measure tran b find v(b) at=1n
.measure tran c find v(c) at=1n
* expect c1 0.002 1e-05
* expect c2 0.002 1e-05
* expect c3 0.002 1e-05
* expect g1 0.003 1e-05
* expect b 2 0.01
* expect c 3 0.01
.end
