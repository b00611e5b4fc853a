* Final stages. Each takes the place of its model's C_comp.

* A pad with a protection diode, whose capacitance lies behind the resistance of its well
.subckt esd inner outer ground power corevdd vref stimulus enable
V_through inner outer DC=0
C_pad  inner ground 2.1p
R_well inner well 20
C_well well ground 3p
.ends esd

* A resistance and a capacitance that follow the voltage. Each table gives volts first, and then the value.
.subckt branches inner outer ground power corevdd vref stimulus enable
V_through inner outer DC=0
R_branch inner middle V(ohms)
E_ohms   ohms ground PWL(1) inner ground (0v,10 1v,20 4v,50)
C_branch middle ground V(farads)
E_farads farads ground PWL(1) middle ground (0v,1p 1v,1p 4v,5p)
.ends branches

* 50 ohm from each pad of a pair to the reference voltage
.subckt diff_term inner_h inner_l outer_h outer_l ground power corevdd vref stimulus enable
V_h inner_h outer_h DC=0
V_l inner_l outer_l DC=0
R_h inner_h vref 50
R_l inner_l vref 50
.ends diff_term
