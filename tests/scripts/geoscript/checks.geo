let ABC = triangle();
let O, H, I = circumcenter(ABC), orthocenter(ABC), incenter(ABC);
check mid(ABC) on OH;
check I on OH;
check I inside ABC;
# These two hold in the figure that is drawn, which is acute.
check H inside ABC;
check angle(ABC) < deg(90);
check AB + BC > AC;
check AH, BH perpendicular BC, CA;
check AB tangent incircle(ABC);
check &(A, reflect(H, BC), B) on Circle();
check AB < 30;
check CI same_side AB;
check CI opposite_sides AB;
check incircle(ABC) tangent circumcircle(mid(AB), mid(BC), mid(CA));
# expect stderr: line 3: `mid(ABC) on OH` holds in all 8 figures, which is evidence and no proof
# expect stderr: line 4: `I on OH` fails in this figure, where its distance from there is
# expect stderr: line 7: `H inside ABC` fails in another figure
# expect /figure/checks count 13
# expect /figure/checks/0 = {"line": 3, "holds": true}
# expect /figure/checks/1 = {"line": 4, "holds": false}
# expect /figure/checks/2 = {"line": 5, "holds": true}
# expect /figure/checks/3 = {"line": 7, "holds": false}
# expect /figure/checks/4 = {"line": 8, "holds": false}
# expect /figure/checks/5 = {"line": 9, "holds": true}
# expect /figure/checks/6 = {"line": 10, "holds": true}
# expect /figure/checks/7 = {"line": 11, "holds": true}
# expect /figure/checks/8 = {"line": 12, "holds": true}
# expect /figure/checks/9 = {"line": 13, "holds": false}
# expect /figure/checks/10 = {"line": 14, "holds": true}
# expect /figure/checks/11 = {"line": 15, "holds": false}
# expect /figure/checks/12 = {"line": 16, "holds": true}
