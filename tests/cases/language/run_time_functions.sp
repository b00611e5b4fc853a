* HSPICE's meaning holds on node voltages too
vn n 0 -2
vh h 0 2.56
.param twice(x)='2*x'
ea a 0 vol='pow(v(n),v(h))'
eb b 0 vol='v(n)**3'
ec c 0 vol='pwr(v(n),2)+sqrt(2*v(n))'
ed d 0 vol='log(v(n))+db(5*v(n))'
ee e 0 vol='int(-v(h))+10*nint(v(h))+100*nint(-v(h))'
ef f 0 vol='sign(3,v(n))+sgn(v(n))+1'
eg g 0 vol='v(n)<0 && v(h)>1 ? twice(v(h)) : 0'
ei i 0 vol='-v(h)**2+v(h)^0.5'
ej j 0 vol='time*1e9+temper'
.tran 0.1n 2n
.measure tran a find v(a) at=1n
.measure tran b find v(b) at=1n
.measure tran c find v(c) at=1n
.measure tran d find v(d) at=1n
.measure tran e find v(e) at=1n
.measure tran f find v(f) at=1n
.measure tran g find v(g) at=1n
.measure tran i find v(i) at=1n
.measure tran j find v(j) at=1n
* expect a 4 0.001
* expect b -8 0.001
* expect c -6 0.001
* expect d -20.69315 0.001
* expect e -272 0.001
* expect f -3 0.001
* expect g 5.12 0.001
* expect i -4.9536 0.001
* expect j 26 0.001
.end
