// 1000 generations.
r
rule r { box { x 1 } r }
// expect /instances count 998
