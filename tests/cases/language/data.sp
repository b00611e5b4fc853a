* .data gives a run for each row
.param r=1 i=1
i1 0 a i
r1 a 0 r
.data cases r i
1k 1m
2k 3m
.enddata
.tran 1n 2n sweep data=cases
* expect a@2 6 0.0001
.measure tran a find v(a) at=1n
* expect a 1 0.001
.end
