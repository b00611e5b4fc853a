* A byte lane at 400 Mb/s: eight bits beside their strobe, which is sent half a bit late
.param bit=2.5n

.subckt send near in
ven en 0 1
bdriver pu pd pad in en echo file='demo.ibs' model='io33'
rseries pad near 27
.ends

.subckt take pad
breceiver pc gc pad seen file='demo.ibs' model='rx33'
.ends

vdqs in_dqs 0 pulse(0 1 '1.5*bit' 10p 10p 'bit-10p' '2*bit')
vdq0 in_dq0 0 lfsr(0 1 bit 10p 10p '1/bit' 1 [7,6])
vdq1 in_dq1 0 lfsr(0 1 bit 10p 10p '1/bit' 23 [7,6])
vdq2 in_dq2 0 lfsr(0 1 bit 10p 10p '1/bit' 45 [7,6])
vdq3 in_dq3 0 lfsr(0 1 bit 10p 10p '1/bit' 67 [7,6])
vdq4 in_dq4 0 lfsr(0 1 bit 10p 10p '1/bit' 89 [7,6])
vdq5 in_dq5 0 lfsr(0 1 bit 10p 10p '1/bit' 101 [7,6])
vdq6 in_dq6 0 lfsr(0 1 bit 10p 10p '1/bit' 113 [7,6])
vdq7 in_dq7 0 lfsr(0 1 bit 10p 10p '1/bit' 125 [7,6])

xsdq0 near_dq0 in_dq0 send
xsdq1 near_dq1 in_dq1 send
xsdq2 near_dq2 in_dq2 send
xsdq3 near_dq3 in_dq3 send
xsdqs near_dqs in_dqs send
xsdq4 near_dq4 in_dq4 send
xsdq5 near_dq5 in_dq5 send
xsdq6 near_dq6 in_dq6 send
xsdq7 near_dq7 in_dq7 send

* Four inches of microstrip, with the strobe in the middle
wlane near_dq0 near_dq1 near_dq2 near_dq3 near_dqs near_dq4 near_dq5 near_dq6 near_dq7 0
+ dq0 dq1 dq2 dq3 dqs dq4 dq5 dq6 dq7 0 n=9 l=0.1 rlgcmodel=lane
.model lane w modeltype=rlgc n=9
+ Lo=330n
+    50n 330n
+    15n 50n 330n
+    5n 15n 50n 330n
+    0 5n 15n 50n 330n
+    0 0 5n 15n 50n 330n
+    0 0 0 5n 15n 50n 330n
+    0 0 0 0 5n 15n 50n 330n
+    0 0 0 0 0 5n 15n 50n 330n
+ Co=115p
+    -8p 115p
+    -0.6p -8p 115p
+    0 -0.6p -8p 115p
+    0 0 -0.6p -8p 115p
+    0 0 0 -0.6p -8p 115p
+    0 0 0 0 -0.6p -8p 115p
+    0 0 0 0 0 -0.6p -8p 115p
+    0 0 0 0 0 0 -0.6p -8p 115p

xtdq0 dq0 take
xtdq1 dq1 take
xtdq2 dq2 take
xtdq3 dq3 take
xtdqs dqs take
xtdq4 dq4 take
xtdq5 dq5 take
xtdq6 dq6 take
xtdq7 dq7 take

.tran 20p '40*bit'
.end
