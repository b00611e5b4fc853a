* A driver, its package, a lossy coupled line and a receiver, beside a quiet neighbour
.param length=0.15
vdata in 0 lfsr(0 1 1n 10p 10p 400meg 1 [7,6])
ven en 0 1

* Pins 2 and 3 of the driving part, with their package. Pin 3 holds its line low.
.ibis u1 file='demo.ibs' component='DEMO' mod_sel='dq=io33'
.connect in u1_2_i
.connect en u1_2_en
.connect en u1_3_en
vquiet u1_3_i 0 0
ra u1_2 near_a 22
rb u1_3 near_b 22

wpair near_a near_b 0 u2_5 victim 0 n=2 l=length rlgcmodel=microstrip
.model microstrip w modeltype=rlgc n=2
+ Lo=3.2e-7 5e-8 3.2e-7
+ Co=1.2e-10 -8e-12 1.2e-10
+ Ro=4 0 4
+ Rs=1.1e-3 1e-4 1.1e-3
+ Gd=1.2e-11 -6e-13 1.2e-11

.ibis u2 file='demo.ibs' component='DEMO'
cvictim victim 0 2p

.tran 10p 60n
.probe tran v(near_a) v(u2_5) v(victim) v(u2_5_outofin)
.measure tran delay trig v(in) val=0.5 rise=1 targ v(u2_5_outofin) val=0.5 rise=1
.measure tran overshoot max v(u2_5)
.measure tran crosstalk pp v(victim)
.end
