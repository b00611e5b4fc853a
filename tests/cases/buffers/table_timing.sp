* Ku of this model is half-way 0.9 ns after a rising edge; keywords move that
vin in 0 pwl(0 0 0.992n 0 1.002n 1 5.992n 1 6.002n 0)
b1 u1 d1 a in file='../models/ideal.ibs' model='out' xv_pu=k1 rm_dly_rwf=0.2n rm_tail_fwf=default
b2 u2 d2 b in file='../models/ideal.ibs' model='out' xv_pu=k2 rm_dly_rwf=default interpol=2
b3 u3 d3 c in file='../models/ideal.ibs' model='out_ramp' rwf_scal=2 nowarn
b4 u4 d4 d in file='../models/ideal.ibs' model='out' hsp_ver=2001.2 rwf_tune=0.4 xv_pd=k4
rc c 0 50
rd d 0 50
.tran 5p 5n
.measure tran cut when v(k1)=0.5 rise=1
.measure tran dead when v(k2)=0.5 rise=1
.measure tran slow trig v(c) val=0.4125 rise=1 targ v(c) val=1.65 rise=1
.measure tran tuned when v(k4)=0.5 fall=1
* expect cut 1.7e-09 5e-12
* expect dead 1.6e-09 4e-11
* expect slow 1.2e-09 5e-12
* expect tuned 1.2e-09 5e-12
.end
