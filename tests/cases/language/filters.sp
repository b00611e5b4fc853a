* a complex pair of poles, a high-pass and a differentiator
v1 in 0 ac 1
e1 a 0 pole in 0 1 / 1 1,'1/6.283185307179586'
g2 0 b laplace in 0 0,1m/1,1
rb b 0 1k
e3 c 0 laplace in 0 0 2 / 1
e4 d 0 delay in 0 td=1
.ac poi 2 '1/6.283185307179586' 1
.measure ac a find vm(a) at=0.159154944
.measure ac b find vp(b) at=0.159154944
.measure ac c find vi(c) at=0.159154944
.measure ac d find vr(d) at=0.159154944
* expect a 0.4472136 1e-05
* expect b 45 0.001
* expect c 2 1e-05
* expect d 0.5403023 1e-05
.end
