* A buffer drives a receiver through an unterminated line
.param rs=22
vin in 0 pulse(0 1 1n 10p 10p 5n 10n)
ven en 0 1
bdriver pu pd die in en echo file='demo.ibs' model='io33'
rs die near rs
tline near 0 far 0 z0=50 td=0.8n
breceiver pc gc far seen file='demo.ibs' model='rx33'
.tran 10p 20n
.probe tran v(near) v(far) v(seen)
.measure tran delay trig v(in) val=0.5 rise=1 targ v(seen) val=0.5 rise=1
.measure tran peak max v(far)
.end
