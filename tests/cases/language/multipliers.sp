* M on elements and instances multiplies through the hierarchy
.subckt cell a
r1 a 0 6k
i1 0 a 1m
.ends
.subckt pair a
x1 a cell m=2
.ends
xp a pair m=3
ra a 0 1k
v1 s 0 dc 0 pwl(0 0 1n 1)
c1 s 0 1p m=4
l1 s b 1u m=2
rb b 0 1u
.subckt mirror a out
vs a 0 0
f1 0 out vs 1
h1 seen 0 vs 1k
.ends
i2 0 m 2m
xm m out mirror m=2
ro out 0 1k
.tran 10p 1n
.measure tran a find v(a) at=0.5n
.measure tran c find i(c1) at=0.5n
.measure tran l find i(l1) at=1n
.measure tran out find v(out) at=0.5n
.measure tran seen find v(xm.seen) at=0.5n
* expect a 3 0.001
* expect c 0.004 1e-06
* expect l 0.001 2e-06
* expect out 2 0.001
* expect seen 1 0.001
.end
