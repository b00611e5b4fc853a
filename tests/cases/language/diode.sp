* the junction law at 25 C, with area, series resistance and stored charge
.model d1 d is=1e-15 n=1.5 rs=20
.model d2 d cj0=2p pb=1 mj=0.5
i1 0 a 1m
d1 a 0 d1 area=2
v2 b 0 pwl(0 0 6n -6)
d2 b 0 d2
.tran 10p 6n
.measure tran a find v(a) at=1n
.measure tran i find i(d2) at=3n
* expect a 1.048155 0.001
* expect i -0.001 5e-06
.end
