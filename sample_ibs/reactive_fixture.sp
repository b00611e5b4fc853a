* One buffer, measured in a resistive and in a reactive fixture, gives one answer on a third load
* expect apart 0 0.05
vin in 0 pulse(0 1 1n 10p 10p 5n 10n)
ven en 0 1
.subckt bench in en far model=str('io33')
b1 pu pd pad in en echo file='demo.ibs' model=str(model)
t1 pad 0 far 0 z0=65 td=0.4n
r1 far 0 75
c1 far 0 3p
.ends
xplain in en plain bench
xreactive in en reactive bench model=str('io33_lc')
.tran 10p 11n
.probe tran v(plain) v(reactive)
.measure tran apart max par('abs(v(plain) - v(reactive))')
.end
