* Four weak legs of a driver, each with its own enable, into a terminated line. tune_driver.py chooses how many are on.
vdata in 0 pulse(0 1 1n 10p 10p 5n 10n)
.subckt leg pad in en
b1 pu pd pad in en echo file='demo.ibs' model='io33' pu_scal=0.25 pd_scal=0.25 c_com_gc=0.25 nowarn
.ends
ven1 en1 0 1
ven2 en2 0 0
ven3 en3 0 0
ven4 en4 0 0
x1 pad in en1 leg
x2 pad in en2 leg
x3 pad in en3 leg
x4 pad in en4 leg
tline pad 0 far 0 z0=50 td=0.5n
.param load=50
rterm far 0 load
.tran 20p 50n
.probe tran v(far)
.end
