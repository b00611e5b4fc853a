* .if picks cards for each instance, and .del lib takes a section back
.lib '../models/corners.lib' slow
.subckt pick out n=1
.if (n == 1)
v1 out 0 10
.elseif (n = 2)
.param level=20
v1 out 0 level
.else
.include 'no such file'
.endif
.ends
x1 a pick
x2 b pick n=2
i1 0 c i
r1 c 0 r
.tran 1n 2n
.measure tran a find v(a) at=1n
.measure tran b find v(b) at=1n
.measure tran c find v(c) at=1n
.alter
.del lib '../models/corners.lib' slow
.lib '../models/corners.lib' fast
* expect c@2 1 0.0001
* expect a 10 0.0001
* expect b 20 0.0001
* expect c 2 0.0001
.end
