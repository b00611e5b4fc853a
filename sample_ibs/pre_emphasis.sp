* A differential driver with 6 dB of pre-emphasis, into a terminated pair
vdata in 0 pat(1 0 1n 10p 10p 4n b0111100001)
ven en 0 1
bdriver pu pd p n in en echo file='demo.ibs' model='io33' differential=1 emphasis=-6 bit_time=4n
tp p 0 far_p 0 z0=50 td=0.5n
tn n 0 far_n 0 z0=50 td=0.5n
rterm far_p far_n 100
.tran 20p 42n
.probe tran v(far_p,far_n)
.measure tran first_bit find v(far_p,far_n) at=9n
.measure tran later_bit find v(far_p,far_n) at=20n
.measure tran decibels param='20 * log10(later_bit / first_bit)'
.end
