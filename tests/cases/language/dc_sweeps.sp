* a sweep of a source inside a sweep of another
v1 a 0 0
v2 b 0 0
r1 a m 1k
r2 b m 1k
.dc v1 start=4 stop=0 step=-0.5 v2 poi 2 0 2
* expect m@2 2.5 0.0001
* expect where@2 1 0.0001
.measure dc m find v(m) at=3
.measure dc where when v(m)=1.5
* expect m 1.5 0.001
* expect where 3 0.0001
.end
