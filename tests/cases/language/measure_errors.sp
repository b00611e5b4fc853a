* ERR compares two signals
v1 a 0 2
v2 b 0 1.5
.tran 1n 2n
.measure tran e1 err1 v(a) v(b)
.measure tran e2 err2 v(a) v(b)
.measure tran e3 err3 v(a) v(b)
* expect e1 0.25 1e-06
* expect e2 0.25 1e-06
* expect e3 0.4150375 1e-06
.end
