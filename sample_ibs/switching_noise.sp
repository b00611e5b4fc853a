* Sixteen outputs switch together beside one that stays low: how much inductance may their ground have?
.param lground=1n
vboard board 0 3.3
lvdd board vdd 0.5n
lvss vss 0 lground
* The die's own decoupling
rdie vdd decap 0.5
cdie decap vss 200p

ven en 0 1
vbus bus 0 pulse(0 1 2n 10p 10p 10n 20n)
vlow low 0 0

.subckt output far in en vdd vss
bdriver vdd vss pad in en echo vdd vss file='demo.ibs' model='io33' power=off
rseries pad near 22
tline near 0 far 0 z0=50 td=1n
breceiver pc gc far seen file='demo.ibs' model='rx33'
.ends

xbus loud bus en vdd vss output m=16
xquiet quiet low en vdd vss output

.tran 20p 24n sweep lground poi 4 0.5n 1n 2n 6n
.end
