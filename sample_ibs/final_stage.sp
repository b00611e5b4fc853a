* Receivers with a table-driven final stage, and with a differential one
* A slow ramp charges the branch, so the current is C(v) dv/dt: 3 pF at 2.5 V, times 0.01 V/ns.
* expect charging 30e-6 0.5e-6
vramp pad 0 pwl(0 0 300n 3)
bsingle pc gc pad seen file='stages.ibs' model='rx_branches'

* Each pad of the pair is halfway between its source and vref.
* expect high 1.6 1e-3
* expect low 1.1 1e-3
* expect decided 1 1e-3
vh h 0 2
vl l 0 1
rh h pad_h 50
rl l pad_l 50
bpair pc2 gc2 pad_h pad_l seen2 file='stages.ibs' model='rx_pair' vref=1.2

.tran 0.2n 300n
.measure tran charging find par('-i(vramp)') at=250n
.measure tran high find v(pad_h) at=100n
.measure tran low find v(pad_l) at=100n
.measure tran decided find v(seen2) at=100n
.end
