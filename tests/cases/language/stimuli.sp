* SIN, EXP, SFFM, AM, PL and the defaults of PULSE
v1 a 0 sin(1 2 250x 1n 1e8 30)
v2 b 0 exp(0 2 1n 1n 3n 2n)
v3 c 0 sffm(1 2 200x 3 50x)
v4 d 0 am(2 1.5 100x 300x 1n)
v5 e 0 pulse(0 1 1n 0 0 1n)
v6 f 0 pl(0 0 4 2n)
i7 0 g dc 5 exp(0 1m 1n 1n 10n) m=2
r7 g 0 1k
v8 h 0 pwl(0 0 1n 0 1n 1 3n 2 r=1n)
.tran 10p 6n
.measure tran before find v(a) at=0.5n
.measure tran a find v(a) at=2n
.measure tran b find v(b) at=4n
.measure tran c find v(c) at=2n
.measure tran d find v(d) at=2n
.measure tran e find v(e) at=1.005n
.measure tran f find v(f) at=1n
.measure tran g find v(g) at=2n
.measure tran h find v(h) at=4n
* expect before 2 0.001
* expect a 2.567224 0.001
* expect b 1.113487 0.001
* expect c -0.8130998 0.003
* expect d 3.971204 0.003
* expect e 0.5 0.001
* expect f 2 0.001
* expect g 1.264241 0.001
* expect h 1.5 0.001
.end
