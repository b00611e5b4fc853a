* coefficients count from TNOM, which is 25 C; each temperature is a run
.temp 25 125
.model wire r tc1r=0.01 rsh=100
i1 0 a 1m
r1 a 0 1k tc1=0.001 tc2=1e-5
i2 0 b 1m
r2 b 0 1k tc=0.002,0 dtemp=50
i3 0 c 1m
r3 c 0 wire l=10u w=2u
v1 s 0 pwl(0 0 1n 1)
c1 s 0 1p tc1=0.01
.tran 0.1n 1n
* expect a@2 1.2 0.0001
* expect b@2 1.3 0.0001
* expect c@2 1 0.0001
* expect i@2 0.002 1e-06
.measure tran a find v(a) at=1n
.measure tran b find v(b) at=1n
.measure tran c find v(c) at=1n
.measure tran i find i(c1) at=0.5n
* expect a 1 0.001
* expect b 1.1 0.001
* expect c 0.5 0.001
* expect i 0.001 1e-06
.end
