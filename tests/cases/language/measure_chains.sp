* measurements that use each other, windows, and two signals
v1 a 0 pwl(0 0 2n 4 4n 0 6n 2)
v2 b 0 pwl(0 3 6n 3)
r1 a 0 2
.tran 10p 6n
.measure tran top max v(a)
.measure tran half when v(a)='top/2' fall=1
.measure tran meet when v(a)=v(b) cross=2
.measure tran late trig at=1n targ v(a) val=1 td=3.8n rise=1
.measure tran least min v(a) from=1n to=3n
.measure tran heat integral p(r1) from=0 to=2n
.measure tran when_top max_at v(a)
* expect top 4 1e-06
* expect half 3e-09 1e-12
* expect meet 2.5e-09 1e-12
* expect late 4e-09 1e-12
* expect least 2 0.021
* expect heat 5.333333e-09 2e-12
* expect when_top 2e-09 1e-12
.end
