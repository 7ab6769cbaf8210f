// A set acts when it runs, on later items of the same generation too.
{ s 0.1 } box
r
{ s 0.1 } sphere
rule r { set minsize 1 set background #369 dot }
rule never { set nonsense 1 }
// expect /instances count 2
// expect /background = [0.2,0.4,0.6]
// expect /instances has {"shape":"box","matrix":[0.1,0,0,0.45,0,0.1,0,0.45,0,0,0.1,0.45],"color":[1,0,0,1]}
// expect /instances has {"shape":"dot","matrix":[1,0,0,0,0,1,0,0,0,0,1,0],"color":[1,0,0,1]}
