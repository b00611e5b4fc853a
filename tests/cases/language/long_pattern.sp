* a pattern of many bits keeps its corners at a long time step
v1 a 0 pat(1 0 0 20p 40p 1n b10 r=-1)
v2 b 0 pwl(0 0 0.1n 1 0.3n 0 r)
.tran 1n 200n
.measure tran rise when v(a)=0.25 rise=90
.measure tran fall when v(a)=0.25 fall=90
.measure tran top max v(b) from=150n to=151n
* expect rise 1.80005e-07 2e-13
* expect fall 1.7903e-07 2e-13
* expect top 1 0.001
.end
