* the node lists of the types that types.sp leaves out
vin in 0 0
ven en 0 1
vt t 0 1.5
b1 u1 d1 a in file='../models/ideal.ibs' model='osink' buffer=7
b2 u2 d2 b in en r2 file='../models/ideal.ibs' model='io_od' buffer=6
b3 u3 d3 c in en r3 p3 g3 file='../models/ideal.ibs' model='io_osink' buffer=io_open_sink
b4 u4 d4 d en en r4 file='../models/ideal.ibs' model='io_osrc' buffer=10
b5 u5 e en en file='../models/ideal.ibs' model='tri_ecl' buffer=14
b6 u6 f in en r6 p6 g6 file='../models/ideal.ibs' model='io_ecl' buffer=13
ra a t 50
rb b t 50
rc c t 50
rd d t 50
re e t 50
rf f t 50
.tran 0.1n 1n
.measure tran a find v(a) at=1n
.measure tran b find v(b) at=1n
.measure tran c find v(c) at=1n
.measure tran d find v(d) at=1n
.measure tran e find v(e) at=1n
.measure tran f find v(f) at=1n
* expect a 0.4285714 0.001
* expect b 0.4285714 0.001
* expect c 0.4285714 0.001
* expect d 2.625 0.001
* expect e 2.25 0.001
* expect f 1.583333 0.001
.end
