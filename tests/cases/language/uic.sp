* UIC starts from the values on the elements
r1 a 0 1k
c1 a 0 1p ic=2
r2 b 0 10
l1 b 0 10n ic=0.1
.tran 5p 2n uic
.measure tran a find v(a) at=1n
.measure tran b find v(b) at=1n
* expect a 0.7357589 0.001
* expect b -0.3678794 0.001
.end
