* mutual inductance, an ideal transformer and an ideal amplifier
i1 0 a pwl(0 0 1n 1)
l1 a 0 1n
l2 b 0 4n
k1 l1 l2 0.5
rb b 0 1x
v1 p 0 10
e1 s 0 transformer p 0 5
rs s 0 1
vin in 0 1
r1 in minus 1k
r2 minus out 3k
e2 out 0 opamp 0 minus
r3 in m2 1k
r4 m2 held 9k
e3 held 0 0 m2 1e5 max=2 min=-2
.option method=gear
.tran 10p 1n
.measure tran b find v(b) at=0.5n
.measure tran s find v(s) at=0.5n
.measure tran primary find i(v1) at=0.5n
.measure tran out find v(out) at=0.5n
.measure tran held find v(held) at=0.5n
* expect b 1 0.001
* expect s 2 0.001
* expect primary -0.4 0.0001
* expect out -3 0.001
* expect held -2 0.001
.end
