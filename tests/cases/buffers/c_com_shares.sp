* C_comp is shared out among external rails, and spu_scal follows the supply
vin in 0 1
vdd vdd 0 3.63
vss vss 0 0
vp pad 0 dc 2 ac 1
b1 vdd vss pad in file='../models/ideal.ibs' model='out' power=off c_com_pu=0.25 c_com_pc=0.5 c_com_gc=0.25 spu_scal=2
.ac lin 3 50x 150x
.measure ac up find ii(vdd) at=100x
.measure ac down find ii(vss) at=100x
.measure ac stronger find ir(vdd) at=100x
* expect up 0.0009424778 1e-07
* expect down 0.0003141593 1e-07
* expect stronger 0.04 1e-05
.end
