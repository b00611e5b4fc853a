* the corner of a low-pass
v1 in 0 ac 1
r1 in out 1k
c1 out 0 1n
.ac dec 200 1k 10x
.measure ac corner when vdb(out)=-3.0103
.measure ac phase find vp(out) when vdb(out)=-3.0103
.measure ac peak max v(out)
* expect corner 159154.9 50
* expect phase -45 0.02
* expect peak 1 0.0001
.end
