* odd node names, comments, continuations, brackets and both quotes
.param big="2*1.5d0" $ D marks an exponent
v1 dq[0] 0 big * a trailing comment
r1 dq[0] dq<1> \
  1k
* a comment between a card and its continuation
r2 dq<1>
+ ck# 1k$glued
r3 ck# 00 1\\
k
.macro (half) in
r1 in mid 1k
r2 mid 0 1k
.eom
x1 dq[0] (half)
r4 x1.mid 0 500
e1 diff 0 (dq<1>,ck#) 2
.connect diff alias
.tran 1n 2n
.measure tran a find v(dq<1>) at=1n
.measure tran b find v(ck#) at=1n
.measure tran mid find v(x1.mid) at=1n
.measure tran port find v(x1.in) at=1n
.measure tran alias find v(alias) at=1n
* expect a 2 0.001
* expect b 1 0.001
* expect mid 0.75 0.001
* expect port 3 0.001
* expect alias 2 0.001
.end
