r
rule r { box { x 1 } r }
rule r weight 0.1 { box }
